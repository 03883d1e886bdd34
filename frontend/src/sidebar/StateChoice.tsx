import { useJob } from "../api/hooks";
import { Problem } from "../api/http";
import { Field, NumberBox } from "../components/inputs";
import { Name, Values } from "../components/Name";
import { Note } from "../components/Prose";
import { Warnings } from "../components/Warnings";
import { isEmpty, own, withEntry } from "../state/records";
import { pointRequest } from "../state/requests";
import type { Scene } from "../state/scene";
import { change } from "../state/store";

/** Where a quantity is conserved the steady states form a continuum, and rough values pick one. */
function RoughValues({ scene: { page, model } }: { scene: Scene }) {
  const set = (name: string, value?: number) => change({ equilibrium: withEntry(page.equilibrium, name, value) });
  return (
    <div class="toolbar">
      {model.species.map(({ name }) => (
        <Field key={name} caption={<Name model={model} name={name} />}>
          <NumberBox
            label={`Rough steady value of ${name}`}
            value={own(page.equilibrium, name)}
            onEnter={(value) => set(name, value)}
            onClear={() => set(name)}
          />
        </Field>
      ))}
    </div>
  );
}

/** The steady states at the current point, and which of them every view analyses. */
export function StateChoice({ scene }: { scene: Scene }) {
  const { page, model } = scene;
  const job = useJob("equilibria", pointRequest(scene));
  const { equilibria = [], conserved = [] } = job.value?.result ?? {};
  const needsAmounts = conserved.length > 0 || (job.error instanceof Problem && "conserved" in job.error.fields);
  const picked = equilibria.find(({ state }) => JSON.stringify(state) === JSON.stringify(page.equilibrium));
  const states = equilibria.toSorted((a, b) => Number(b.positive) - Number(a.positive));
  return (
    <section aria-label="Steady state" aria-busy={job.busy}>
      <header>
        <h2>Steady state</h2>
        {!isEmpty(page.equilibrium) && (
          <button
            type="button"
            class="plain"
            aria-label="Reset the steady state"
            onClick={() => change({ equilibrium: {} })}
          >
            Reset
          </button>
        )}
      </header>
      <Note>
        {needsAmounts
          ? "The model conserves a quantity. These rough values fix how much of it there is."
          : job.error?.message}
      </Note>
      {needsAmounts && <RoughValues scene={scene} />}
      <div class="states" data-stale={job.stale}>
        {states.map(({ state, chosen, saddle, positive }, i) => (
          <label key={i} class="tick">
            <input
              type="radio"
              name="steady-state"
              checked={picked ? picked.state === state : chosen}
              onChange={() => change({ equilibrium: state })}
            />
            <Values model={model} values={state} digits={4} />
            {positive && saddle && <span class="note">saddle</span>}
          </label>
        ))}
      </div>
      {model.has_profiles && states.length > 0 && <Note>These are the means of the profiles.</Note>}
      {job.value && !states.length && <Note>There is none here.</Note>}
      <Warnings of={job} />
    </section>
  );
}
