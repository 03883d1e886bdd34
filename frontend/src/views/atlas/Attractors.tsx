import { useJob } from "../../api/hooks";
import type { ResultOf, Schemas } from "../../api/types";
import { PageLink } from "../../components/PageLink";
import { Prose } from "../../components/Prose";
import { PatternName, RunPanel } from "../../panels/RunPanel";
import { inView } from "../../state/actions";
import { simulationRequest } from "../../state/requests";
import type { Scene } from "../../state/scene";
import { counted } from "../../words";
import { Extremes } from "../simulation/OutcomePanel";

type Outcome = Schemas["AtlasOutcome"];

export interface Cell {
  i: number;
  j: number;
}

export function outcomesAt(result: ResultOf<"atlas">, { i, j }: Cell): Outcome[] {
  return result.outcomes[j]?.[i] ?? [];
}

/** The very run that led to an outcome. */
function OutcomeRun({ scene, outcome, title }: { scene: Scene; outcome: Outcome; title: string }) {
  const { initial, seed, t_end, perturbation } = outcome.run;
  const run = { t_end, seed, tolerance: scene.page.run.tolerance };
  const page = { ...inView(scene.page, "simulation"), initial, run, fields: { perturbation } };
  const job = useJob("simulation", simulationRequest({ ...scene, page }));
  return (
    <RunPanel
      scene={scene}
      title={title}
      subtitle={`from ${counted(outcome.starts.length, "start")}`}
      job={job}
      actions={
        <PageLink to={page} class="button" aria-label={`Open the run of ${title}`}>
          Open
        </PageLink>
      }
    />
  );
}

interface Props {
  scene: Scene;
  result: ResultOf<"atlas">;
  cell: Cell;
}

export function OutcomeRuns({ scene, result, cell }: Props) {
  return outcomesAt(result, cell).map((outcome, k) => (
    <OutcomeRun key={k} scene={scene} outcome={outcome} title={`Outcome ${k + 1}`} />
  ));
}

/** The distinct outcomes at one point, and the starts that could not be run there. */
export function OutcomeList({ scene, result, cell }: Props) {
  const failures = result.failures.filter(({ i, j }) => i === cell.i && j === cell.j);
  if (!result.finished[cell.j]?.[cell.i]) return <p class="note">This point is still being run.</p>;
  return (
    <>
      {result.coexisting[cell.j]?.[cell.i] && <p class="summary">Several attractors coexist here.</p>}
      <ol>
        {outcomesAt(result, cell).map((outcome, k) => (
          <li key={k}>
            <PatternName pattern={outcome} />
            <br />
            {outcome.stopped?.detail ?? <Extremes model={scene.model} min={outcome.min} max={outcome.max} />}
          </li>
        ))}
      </ol>
      {[...new Set(failures.map(({ reason }) => reason))].map((reason) => (
        <p key={reason} class="message warning">
          <Prose>{reason}</Prose>
        </p>
      ))}
    </>
  );
}
