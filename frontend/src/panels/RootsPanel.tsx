import type { ComponentChildren } from "preact";
import type { Job } from "../api/hooks";
import { FigurePanel } from "../components/FigurePanel";
import { Prose } from "../components/Prose";
import type { Scene } from "../state/scene";

interface Props {
  scene: Scene;
  job: Job<"stability">;
  main?: boolean;
  children?: ComponentChildren;
}

export function RootsPanel({ scene, job, main, children }: Props) {
  const result = job.value?.result;
  return (
    <FigurePanel
      scene={scene}
      title="Roots"
      subtitle={result && <span class={`verdict ${result.verdict}`}>{result.verdict}</span>}
      job={job}
      figure="roots"
      size={main ? "medium" : "small"}
      main={main}
    >
      {result && (
        <p class="summary">
          <Prose>{result.summary}</Prose>
        </p>
      )}
      {children}
    </FigurePanel>
  );
}
