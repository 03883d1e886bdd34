import { useJob } from "../../api/hooks";
import { Name } from "../../components/Name";
import { ResultPanel } from "../../components/ResultPanel";
import { Table } from "../../components/Table";
import { showNumber } from "../../numbers";
import { pointRequest } from "../../state/requests";
import type { Scene } from "../../state/scene";
import { change } from "../../state/store";

/** Every constant steady state or profile, those on the boundary and those with a negative density too. */
export function StatesPanel({ scene }: { scene: Scene }) {
  const { model } = scene;
  const job = useJob("equilibria", pointRequest(scene), { quick: true });
  const names = model.species.map(({ name }) => <Name key={name} model={model} name={name} />);
  return (
    <ResultPanel scene={scene} title={model.has_profiles ? "Means of the profiles" : "Steady states"} job={job}>
      {({ equilibria, negative, conserved }) => (
        <>
          <Table
            label="Table of steady states"
            columns={[...names, "Kind", "Analysed"]}
            rows={[...equilibria, ...negative]}
            isCurrent={({ chosen }) => chosen}
            cells={({ state, positive, saddle, isolated, chosen }) => [
              ...model.species.map(({ name }) => showNumber(state[name] ?? 0, 7)),
              [
                positive
                  ? model.has_profiles
                    ? "positive"
                    : "interior"
                  : negative.some((entry) => entry.state === state)
                    ? "negative density"
                    : !model.has_profiles
                      ? "boundary"
                      : Object.values(state).some(Boolean)
                        ? "a species is absent"
                        : "trivial",
                positive && saddle && "saddle",
                !isolated && "one of a continuum",
              ]
                .filter(Boolean)
                .join(", "),
              chosen ? (
                "this one"
              ) : (
                <button type="button" class="plain" onClick={() => change({ equilibrium: state })}>
                  Choose
                </button>
              ),
            ]}
          />
          {conserved.map(({ text, amount }) => (
            <p key={text} class="note">
              Conserved: {text}
              {amount !== null && ` = ${showNumber(amount)}`}
            </p>
          ))}
        </>
      )}
    </ResultPanel>
  );
}
