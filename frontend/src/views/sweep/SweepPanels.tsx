import type { ComponentChildren } from "preact";
import type { ResultOf } from "../../api/types";
import { Field, NumberBox, positive } from "../../components/inputs";
import { Name, Values } from "../../components/Name";
import { Panel } from "../../components/Panel";
import { Prose } from "../../components/Prose";
import { Facts } from "../../components/Table";
import { showNumber } from "../../numbers";
import { InitialHelp, InitialValues } from "../../panels/RunSettings";
import type { Scene } from "../../state/scene";
import { change } from "../../state/store";

const MOST_LISTED = 8;

function listed(maxima: number[]): string {
  const shown = maxima.map((one) => showNumber(one, 5));
  return shown.length > MOST_LISTED ? `${shown.length}, from ${shown[0]} to ${shown.at(-1)}` : shown.join(", ");
}

function exponent(value?: number | null, error?: number | null): string | undefined {
  if (value === null || value === undefined) return undefined;
  return showNumber(value, 4) + (error && error > 1e-4 * Math.abs(value) ? ` ± ${showNumber(error, 1)}` : "");
}

interface Props {
  scene: Scene;
  result: ResultOf<"sweep">;
  value: number;
}

function runsAt(result: ResultOf<"sweep">, value: number): number[] {
  return result.value.flatMap((one, run) => (one === value ? [run] : []));
}

/** The outcome in a few words, which stay in sight when the panels are below the figure. */
export function Verdict({ scene: { model }, result, value }: Props) {
  const types = runsAt(result, value).map((run) => result.pattern[run]?.type.replace(/-(?=[ow])/, " ") ?? "no run");
  return (
    <>
      <Values model={model} values={{ [result.parameter]: value }} digits={5} />: {[...new Set(types)].join(", or ")}.
      Click to choose a value.
    </>
  );
}

/** What the sweep found at one of its values, in each direction. */
export function ValuePanel({ scene: { model, page }, result, value }: Props) {
  const runs = runsAt(result, value);
  return (
    <Panel title="In the sweep" subtitle={<Values model={model} values={{ [result.parameter]: value }} digits={5} />}>
      <div class="below">
        {runs.map((run) => (
          <div key={run}>
            <p>
              {runs.length > 1 && <strong>{result.direction[run] === "up" ? "Upward" : "Downward"}: </strong>}
              <Prose>{result.pattern[run]?.description ?? "No run could start here."}</Prose>
            </p>
            <Facts
              facts={[
                ["Lyapunov exponent", exponent(result.lyapunov[run], result.lyapunov_error[run])],
                ...Object.entries(result.maxima).map(([name, maxima]): [ComponentChildren, string] => [
                  [model.has_domain ? "Maxima of mean " : "Maxima of ", <Name model={model} name={name} />],
                  listed(maxima[run] ?? []),
                ]),
              ]}
            />
          </div>
        ))}
        {!page.fields.afresh && (
          <p class="note">The simulation starts afresh, so where attractors coexist it may end on another one.</p>
        )}
      </div>
    </Panel>
  );
}

export function SweepSettings({ scene }: { scene: Scene }) {
  const { initial, run, fields } = scene.page;
  return (
    <Panel title={fields.afresh ? "Start of each run" : "Start of the first run"}>
      <div class="below">
        <InitialValues
          scene={scene}
          label="Initial"
          initial={initial}
          noisy
          onChange={(next) => change({ initial: next })}
        />
        <InitialHelp scene={scene} />
        <div class="toolbar">
          <Field caption="Longest run at one value">
            <NumberBox
              label="Longest run at one value"
              value={run.t_end}
              placeholder="auto"
              objection={positive}
              onEnter={(t_end) => change({ run: { ...run, t_end } })}
              onClear={() => change({ run: { ...run, t_end: undefined } })}
            />
          </Field>
        </div>
      </div>
    </Panel>
  );
}
