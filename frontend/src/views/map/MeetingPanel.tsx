import type { Job } from "../../api/hooks";
import type { Schemas } from "../../api/types";
import { FigurePanel } from "../../components/FigurePanel";
import { Mode } from "../../components/Mode";
import { Values } from "../../components/Name";
import { Panel } from "../../components/Panel";
import { Note } from "../../components/Prose";
import { Facts } from "../../components/Table";
import { Tex } from "../../components/Tex";
import { showNumber, significant } from "../../numbers";
import { setParameters } from "../../state/actions";
import type { ModeLabel } from "../../state/modes";
import type { Scene } from "../../state/scene";
import { term } from "../../words";
import { placeOf } from "./selection";

export function ModePair({ modes: [first, second] }: { modes: [ModeLabel, ModeLabel] }) {
  return (
    <span>
      <Mode mode={first} />, <Mode mode={second} />
    </span>
  );
}

function amplitudeEquation([first = 0, second = 0]: number[], i: number): string {
  const summand = (coefficient: number, j: number) => {
    const size = showNumber(Math.abs(coefficient), 5).replace("−", "-").replace(/e(.*)/, "\\cdot 10^{$1}");
    return `${coefficient < 0 ? "-" : "+"} ${size}\\,r_${j}^2`;
  };
  return `r_${i + 1}' = r_${i + 1}(\\mu_${i + 1} ${summand(first, 1)} ${summand(second, 2)})`;
}

/** Numbered as in the figure. */
function Sectors({ sectors }: { sectors: Schemas["Sector"][] }) {
  return (
    <>
      <h3>Solutions in each sector</h3>
      <ol class="sectors">
        {sectors.map(({ solutions }, i) => (
          <li key={i}>
            {solutions
              .toSorted((a, b) => Number(b.stable) - Number(a.stable))
              .map(({ name, stable }) => (
                <p key={name} class={stable ? undefined : "note"}>
                  {name}: {stable === null ? "stability undecided" : stable ? <strong>stable</strong> : "unstable"}
                </p>
              ))}
          </li>
        ))}
      </ol>
    </>
  );
}

/** The exact values at a meeting point, and its unfolding where that is valid. */
export function MeetingPanel({ scene, job, index }: { scene: Scene; job: Job<"map">; index: number }) {
  const result = job.value?.result;
  const point = result?.points[index];
  if (!result || !point) return null;
  const { model } = scene;
  const form = point.normal_form;
  const title = `${term(point.type)} point`;
  const frequencies = point.omegas.filter((omega) => omega > 0).map((omega) => showNumber(omega, 8));

  const facts = (
    <>
      <Facts
        facts={[
          [
            "Point",
            <Values model={model} values={{ [result.x_name]: point.x, [result.y_name]: point.y }} digits={8} />,
          ],
          ["Modes", model.has_domain && <ModePair modes={point.modes} />],
          [frequencies.length > 1 ? "Frequencies" : "Frequency", frequencies.join(", ")],
          ["Steady state", <Values model={model} values={point.state} />],
          [
            "Stable region",
            point.on_boundary ? "this is one of its corners" : "away from it: other roots are unstable",
          ],
          [
            "Normal form",
            form?.cubic?.map((row, i) => (
              <p key={i}>
                <Tex>{amplitudeEquation(row, i)}</Tex>
              </p>
            )),
          ],
          ["Unfolding", form?.unfolding && `case ${form.unfolding} of Guckenheimer and Holmes`],
          ["Resonance", form?.resonance],
        ]}
      />
      {form?.summary && <p class="summary">{form.summary}</p>}
      <Note>{form?.note}</Note>
      {form && form.sectors.length > 0 && <Sectors sectors={form.sectors} />}
    </>
  );
  return form?.sectors.length ? (
    <FigurePanel
      scene={scene}
      title={title}
      job={job}
      figure="unfolding"
      options={{ point: index }}
      size="medium"
      secondary
      bare
      subtitle="Click a sector to simulate."
      onPick={({ x, y }) => setParameters(placeOf(scene, result, significant(x, 6), significant(y, 6)))}
    >
      {facts}
    </FigurePanel>
  ) : (
    <Panel title={title}>
      <div class="below">{facts}</div>
    </Panel>
  );
}
