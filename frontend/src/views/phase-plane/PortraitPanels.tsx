import type { Model, ResultOf, Schemas } from "../../api/types";
import { NumberBox } from "../../components/inputs";
import { Name, Values } from "../../components/Name";
import { Panel } from "../../components/Panel";
import { Table } from "../../components/Table";
import { showComplex, showNumber } from "../../numbers";
import { tidy, valueAt } from "../../state/axis";
import type { Axis } from "../../state/page";
import type { Scene } from "../../state/scene";
import { setStarts, startsOf } from "./choices";

type Portrait = ResultOf<"phase_plane">;

function stateWords({ type, stability }: Schemas["PlanarState"]): string {
  if (type === "saddle" || type === "centre") return type;
  return [stability, type].filter(Boolean).join(" ");
}

export function PortraitPanel({ model, result, stale }: { model: Model; result: Portrait; stale: boolean }) {
  const [first = ""] = Object.keys(result.window);
  return (
    <Panel title="States and cycles">
      <div class="below" data-stale={stale}>
        {result.states.length ? (
          <Table
            label="Table of states"
            columns={["State", ...model.species.map(({ name }) => <Name model={model} name={name} />), "Eigenvalues"]}
            rows={result.states}
            first={6}
            cells={(state) => [
              stateWords(state),
              ...Object.values(state.state).map((value) => showNumber(value, 4)),
              state.eigenvalues
                .filter(({ im }) => im >= 0)
                .map((root) => showComplex(root, 3).replace(" + ", " ± "))
                .join(", "),
            ]}
          />
        ) : (
          <p class="note">There is no steady state.</p>
        )}
        {result.cycles.length ? (
          <Table
            label="Table of cycles"
            columns={["Cycle", "Period", <Name model={model} name={first} />]}
            rows={result.cycles}
            first={5}
            cells={({ stability, period, min, max }) => [
              stability === "neutral" ? "closed orbit" : stability,
              showNumber(period),
              `${showNumber(min[first] ?? 0, 4)} to ${showNumber(max[first] ?? 0, 4)}`,
            ]}
          />
        ) : (
          <p class="note">No cycle was found.</p>
        )}
      </div>
    </Panel>
  );
}

const FATES: Record<Schemas["PlanarTrajectory"]["fate"], string> = {
  state: "comes to rest",
  cycle: "winds onto the cycle",
  closed: "is closed",
  leaves: "goes far away",
  undefined: "ends where the equations do",
  unfinished: "is still on its way",
};

function Fate({ model, result, index }: { model: Model; result?: Portrait; index: number }) {
  const trajectory = result?.trajectories[index];
  if (!result || !trajectory) return null;
  const { fate, target } = trajectory;
  const [state, cycle] = [
    fate === "state" && result.states[target ?? -1],
    fate === "cycle" && result.cycles[target ?? -1],
  ];
  return (
    <>
      {FATES[fate]}
      {state && [" at ", <Values model={model} values={state.state} digits={3} />]}
      {cycle && result.cycles.length > 1 && ` of period ${showNumber(cycle.period, 4)}`}
    </>
  );
}

export function TrajectoriesPanel({ scene, result, axes }: { scene: Scene; result?: Portrait; axes: Axis[] }) {
  const { model, page } = scene;
  const starts = startsOf(page);
  const somewhere = Object.fromEntries(axes.map((axis) => [axis.name, tidy(axis, valueAt(axis, 0.7))]));
  const actions = [
    <button type="button" disabled={!axes.length} onClick={() => setStarts([...starts, somewhere])}>
      Add
    </button>,
    <button type="button" disabled={!page.fields.starts} onClick={() => setStarts([])}>
      Clear
    </button>,
  ];
  return (
    <Panel title="Trajectories" actions={actions}>
      <div class="below">
        {starts.length ? (
          <Table
            label="Table of trajectories"
            columns={[...model.species.map(({ name }) => <Name model={model} name={name} />), "The orbit"]}
            rows={starts}
            cells={(start, i) => [
              ...model.species.map(({ name }) => (
                <NumberBox
                  label={`Start ${i + 1}: ${name}`}
                  value={start[name]}
                  onEnter={(value) => setStarts(starts.with(i, { ...start, [name]: value }))}
                />
              )),
              <span class="wrapping">
                <Fate model={model} result={result} index={i} />
              </span>,
            ]}
          />
        ) : (
          <p class="note">Click anywhere in the plane to start one there.</p>
        )}
      </div>
    </Panel>
  );
}
