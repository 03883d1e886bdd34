import { useJob } from "../../api/hooks";
import { FigurePanel } from "../../components/FigurePanel";
import { pointRequest } from "../../state/requests";
import type { Scene } from "../../state/scene";

/** The weight that each distributed delay gives to the past, at the current point. */
export function KernelPanel({ scene }: { scene: Scene }) {
  const job = useJob("characteristic", pointRequest(scene), { quick: true });
  return <FigurePanel scene={scene} title="Memory kernel" job={job} figure="kernels" size="small" secondary />;
}
