/** The details of the current point, beside a view in which that point can be moved. */

import type { ComponentChildren } from "preact";
import { useJob } from "../api/hooks";
import type { ResultOf } from "../api/types";
import { Values } from "../components/Name";
import { PageLink } from "../components/PageLink";
import { inView } from "../state/actions";
import { isMoving } from "../state/gesture";
import type { Axis } from "../state/page";

import { pointRequest, simulationRequest } from "../state/requests";
import { placeOn, type Scene } from "../state/scene";
import { DispersionPanel } from "./DispersionPanel";
import { RootsPanel } from "./RootsPanel";
import { RunPanel } from "./RunPanel";

interface Props {
  scene: Scene;
  axes: (Axis | null)[];
  /** Something to do with the finished run. */
  children?(run: ResultOf<"simulation">): ComponentChildren;
}

export function LinkedRun({ scene, axes, children }: Props) {
  const job = useJob("simulation", simulationRequest(scene));
  const place = placeOn(scene, axes);
  return (
    <RunPanel
      scene={scene}
      title="Simulation"
      subtitle={!job.progress && <Values model={scene.model} values={place} digits={5} />}
      job={job}
      actions={
        <PageLink to={inView(scene.page, "simulation")} class="button" aria-label="Open this simulation">
          Open
        </PageLink>
      }
    >
      {job.value?.result && children?.(job.value.result)}
    </RunPanel>
  );
}

/** They follow the point as it is dragged. While a slider moves they leave the workers to the main view. */
export function LinkedSpectrum({ scene }: Pick<Props, "scene">) {
  const stability = useJob("stability", pointRequest(scene), { quick: isMoving("point") });
  return (
    <>
      <RootsPanel scene={scene} job={stability} />
      {scene.model.has_domain && !stability.error && <DispersionPanel scene={scene} />}
    </>
  );
}
