import { useJob } from "../api/hooks";
import { FigurePanel } from "../components/FigurePanel";
import { Note } from "../components/Prose";
import { Facts } from "../components/Table";
import { showNumber } from "../numbers";
import { isMoving } from "../state/gesture";
import { pointRequest } from "../state/requests";
import type { Scene } from "../state/scene";

export function DispersionPanel({ scene, full }: { scene: Scene; full?: boolean }) {
  const job = useJob("dispersion", pointRequest(scene), { quick: full || isMoving("point") });
  const result = job.value?.result;
  const bands = result?.unstable_bands.map(([from, to]) => `${showNumber(from, 5)} to ${showNumber(to, 5)}`);
  return (
    <FigurePanel scene={scene} title="Dispersion relation" job={job} figure="dispersion" size="medium">
      {full && result && (
        <Facts
          facts={[
            ["Growing wave numbers", bands?.join("; ") || "none"],
            ["Largest growth rate at", showNumber(result.fastest, 5)],
          ]}
        />
      )}
      <Note>{result?.note}</Note>
    </FigurePanel>
  );
}
