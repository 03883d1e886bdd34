/** The details of the current point, beside a view in which that point can be moved. */

import type { ComponentChildren } from "preact";
import { useJob } from "../api/hooks";
import type { ResultOf } from "../api/types";
import { Values } from "../components/Name";
import { PageLink } from "../components/PageLink";
import { showNumber, significant } from "../numbers";
import { inView } from "../state/actions";
import { isMoving } from "../state/gesture";
import type { Axis } from "../state/page";
import { isEmpty } from "../state/records";
import { linkedRunRequest, stabilityRequest } from "../state/requests";
import { placeOn, type Scene } from "../state/scene";
import { change } from "../state/store";
import { DispersionPanel } from "./DispersionPanel";
import { hasModes } from "./NeedsModes";
import { EigenfunctionPanel, ProfilesPanel } from "./ProfilePanels";
import { RootsPanel } from "./RootsPanel";
import { RunPanel } from "./RunPanel";

interface Props {
  scene: Scene;
  axes: (Axis | null)[];
  /** Something to do with the finished run. */
  children?(run: ResultOf<"simulation">): ComponentChildren;
}

/** An example may set a start and a length that suit only its own point, so both can be undone where the run is seen. */
function Adjustments({ scene: { page }, result }: { scene: Scene; result: ResultOf<"simulation"> }) {
  const isUnsettled = result.pattern.type === "unsettled" && !result.stopped;
  const isSet = !isEmpty(page.initial) || page.run.t_end !== undefined;
  const longer = significant(4 * result.t_end, 3);
  const start = Object.entries(page.initial)
    .map(([species, text]) => `${species} = ${text}`)
    .join(", ");
  return isUnsettled || isSet ? (
    <div class="toolbar note">
      {isUnsettled && (
        <button type="button" class="plain" onClick={() => change({ run: { ...page.run, t_end: longer } })}>
          Run to t = {showNumber(longer)}
        </button>
      )}
      {isSet && (
        <button
          type="button"
          class="plain"
          title={start && `This run starts from ${start}.`}
          onClick={() => change({ initial: {}, run: { ...page.run, t_end: undefined } })}
        >
          Use the automatic start and length
        </button>
      )}
    </div>
  ) : null;
}

export function LinkedRun({ scene, axes, children }: Props) {
  const job = useJob("simulation", linkedRunRequest(scene));
  const result = job.value?.result;
  const place = placeOn(scene, axes);
  return (
    <RunPanel
      scene={scene}
      title="Simulation"
      subtitle={<Values model={scene.model} values={place} digits={5} />}
      job={job}
      actions={
        <PageLink to={inView(scene.page, "simulation")} class="button" aria-label="Open this simulation">
          Open
        </PageLink>
      }
    >
      {result && scene.model.dimension === 2 && scene.page.run.tolerance === undefined && (
        <p class="note">A rough run, at the tolerance {result.resolution.tolerance}. Open computes it finely.</p>
      )}
      {result && !job.stale && <Adjustments scene={scene} result={result} />}
      {result && !job.stale && children?.(result)}
    </RunPanel>
  );
}

/** They follow the point as it is dragged. While a slider moves they leave the workers to the main view. */
export function LinkedSpectrum({ scene, profiles = true }: Pick<Props, "scene"> & { profiles?: boolean }) {
  const stability = useJob("stability", stabilityRequest(scene), { quick: isMoving("point") });
  return (
    <>
      {scene.model.has_profiles && profiles && <ProfilesPanel scene={scene} />}
      <RootsPanel scene={scene} job={stability} />
      {profiles && <EigenfunctionPanel scene={scene} job={stability} />}
      {scene.model.has_domain && !stability.error && hasModes(scene.model, stability) && (
        <DispersionPanel scene={scene} />
      )}
    </>
  );
}
