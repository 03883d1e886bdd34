import type { Job } from "../../api/hooks";
import type { Schemas } from "../../api/types";
import { Field, NumberBox, Tick } from "../../components/inputs";
import { Values } from "../../components/Name";
import { Panel } from "../../components/Panel";
import { showNumber } from "../../numbers";
import { InitialHelp, InitialValues, RunSettings } from "../../panels/RunSettings";
import { setField } from "../../state/actions";
import type { Json } from "../../state/page";
import { isEmpty, kept, withEntry } from "../../state/records";
import { type Scene, valuesOf } from "../../state/scene";
import { change } from "../../state/store";
import { PlanarStarts } from "./PlanarStarts";

type Leg = Schemas["Leg"];

/** The earlier stretches of this run, each with the values in which it differs from the present one. */
function Legs({ scene, legs }: { scene: Scene; legs: Leg[] }) {
  const current = valuesOf(scene);
  return (
    <>
      <p>This run goes on from the end of:</p>
      <ol>
        {legs.map(({ t_end, parameters = {} }, i) => {
          const other = kept(parameters, (name, value) => value !== current[name]);
          return (
            <li key={i}>
              {showNumber(t_end)} units of time{" "}
              {isEmpty(other) ? "at these parameters" : ["at ", <Values model={scene.model} values={other} />]}
            </li>
          );
        })}
      </ol>
      <p class="note">The sliders now change only the present stretch, which shows hysteresis.</p>
    </>
  );
}

export function StartPanel({ scene, job }: { scene: Scene; job: Job<"simulation"> }) {
  const { page } = scene;
  const result = job.value?.result;
  const legs = job.value?.request.before ?? [];
  const { perturbation } = page.fields;
  const canContinue = result && !result.stopped && !job.stale;

  function goOn(): void {
    const leg = { parameters: valuesOf(scene), t_end: result?.t.at(-1) ?? 0 };
    change({
      fields: { ...withEntry(page.fields, "window", undefined), before: [...legs, leg] as Json },
      look: { ...page.look, time: undefined },
    });
  }

  return (
    <Panel title="Start and length">
      <div class="below">
        {scene.model.dimension === 2 && (
          <PlanarStarts scene={scene} prediction={job.error ? null : result?.prediction} />
        )}
        <InitialValues
          scene={scene}
          label="Initial value of"
          initial={page.initial}
          noisy
          onChange={(initial) => change({ initial })}
        />
        <InitialHelp scene={scene} />
        <RunSettings scene={scene} result={result}>
          <Field caption="Perturbation">
            <NumberBox
              label="Perturbation"
              value={typeof perturbation === "number" ? perturbation : undefined}
              placeholder="none"
              objection={(size) =>
                (size < 0 || size > 0.5) && "The relative size of noise added to the start: 0 to 0.5."
              }
              onEnter={(size) => setField("perturbation", size)}
              onClear={() => setField("perturbation", undefined)}
            />
          </Field>
        </RunSettings>
        <div class="toolbar">
          <Tick
            checked={page.fields.until_settled === true}
            onTick={(on) => setField("until_settled", on || undefined)}
          >
            Run until settled
          </Tick>
          <button type="button" disabled={!canContinue} onClick={goOn}>
            Continue from the end
          </button>
          {"before" in page.fields && (
            <button type="button" onClick={() => setField("before", undefined)}>
              Start afresh
            </button>
          )}
        </div>
        {legs.length > 0 && <Legs scene={scene} legs={legs} />}
      </div>
    </Panel>
  );
}
