import type { Model, ResultOf, Schemas } from "../../api/types";
import { Mode } from "../../components/Mode";
import { Name } from "../../components/Name";
import { Panel } from "../../components/Panel";
import { Note, Prose } from "../../components/Prose";
import { Facts } from "../../components/Table";
import { showNumber } from "../../numbers";
import { modeRank } from "../../state/modes";
import { counted } from "../../words";

/** The range of each species. */
export function Extremes({ model, min, max }: { model: Model } & Pick<Schemas["Pattern"], "min" | "max">) {
  return Object.entries(min).map(([name, least]) => (
    <span key={name} class="region">
      {showNumber(least, 5)} ≤ <Name model={model} name={name} /> ≤ {showNumber(max[name] ?? least, 5)}
    </span>
  ));
}

function accuracy({ error, tolerance, accurate_until }: Schemas["RunResolution"], end: number): string {
  const asked = `tolerance ${showNumber(tolerance, 2)}`;
  if (error === null) return `not estimated; ${asked}`;
  const holds =
    accurate_until !== null && accurate_until < end ? `, met up to t = ${showNumber(accurate_until, 4)}` : "";
  return `${showNumber(error, 2)} of the range; ${asked}${holds}`;
}

function speedOf({ type, speed, velocity }: Schemas["Pattern"]): string | undefined {
  if (speed === null) return undefined;
  const size = showNumber(Math.abs(speed), 5);
  if (type === "rotating-wave") return `${size} radians per unit of time, ${speed > 0 ? "anticlockwise" : "clockwise"}`;
  return velocity ? `${size}, with the velocity (${velocity.map((part) => showNumber(part, 4)).join(", ")})` : size;
}

/** What a run found, beside what the linear analysis predicted, and how far it can be trusted. */
export function OutcomePanel({ model, result }: { model: Model; result: ResultOf<"simulation"> }) {
  const { pattern, prediction, resolution } = result;
  const steps = counted(resolution.steps, "step");
  return (
    <Panel title="Outcome">
      <div class="below">
        <Facts
          facts={[
            ["The run", <Prose>{pattern.description}</Prose>],
            ["Shape", pattern.shape],
            ["Strongest mode", model.dimension === 2 && modeRank(pattern.mode) > 0 && <Mode mode={pattern.mode} />],
            ["Speed", speedOf(pattern)],
            [
              "Linear prediction",
              <Prose>{prediction?.description ?? "None: there is no steady state to analyse."}</Prose>,
            ],
            ["At the end", <Extremes model={model} min={pattern.min} max={pattern.max} />],
            ["Resolution", model.has_domain ? `${counted(resolution.cells, "cell")}, ${steps}` : steps],
            ["Estimated error", accuracy(resolution, result.t.at(-1) ?? result.t_end)],
          ]}
        />
        {result.notes.map((note) => (
          <Note key={note}>{note}</Note>
        ))}
      </div>
    </Panel>
  );
}
