/** The figures of a model whose steady states are profiles. */

import { type Job, useJob } from "../api/hooks";
import { FigurePanel } from "../components/FigurePanel";
import { isMoving } from "../state/gesture";
import { pointRequest } from "../state/requests";
import type { Scene } from "../state/scene";

/** All the profiles at the current point, the trivial one too. The sidebar asks the same, and shows its warnings. */
export function ProfilesPanel({ scene }: { scene: Scene }) {
  const job = useJob("equilibria", pointRequest(scene), { quick: isMoving("point") });
  if (job.error || job.value?.result?.figures.includes("profiles") === false) return null;
  return (
    <FigurePanel
      scene={scene}
      title="Steady profiles"
      subtitle="At the current point."
      job={job}
      figure="profiles"
      size={scene.model.species.length > 1 ? "medium" : "small"}
      secondary
    />
  );
}

interface Props {
  scene: Scene;
  job: Job<"stability"> | Job<"scan">;
  /** The index of a scan's bifurcation. */
  point?: number;
}

function ShapePanel({ scene, job, point, ...rest }: Props & { title: string; subtitle?: string; figure: string }) {
  if (job.error || !job.value?.result?.figures.includes(rest.figure)) return null;
  const size = scene.model.species.length > 1 ? "medium" : "small";
  return <FigurePanel {...rest} scene={scene} job={job} options={{ point }} size={size} secondary />;
}

export function EigenfunctionPanel(props: Props) {
  return <ShapePanel {...props} title="Eigenfunction" subtitle="Of the rightmost root." figure="eigenfunction" />;
}

export function CriticalShapes(props: Props) {
  return (
    <>
      <ShapePanel {...props} title="Critical eigenfunction" figure="eigenfunction" />
      <ShapePanel {...props} title="Critical profile" figure="profiles" />
    </>
  );
}
