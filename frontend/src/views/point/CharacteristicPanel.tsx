import { useJob } from "../../api/hooks";
import { Mode } from "../../components/Mode";
import { Note } from "../../components/Prose";
import { ResultPanel } from "../../components/ResultPanel";
import { Equations, Tex } from "../../components/Tex";
import { pointRequest } from "../../state/requests";
import type { Scene } from "../../state/scene";

export function CharacteristicPanel({ scene }: { scene: Scene }) {
  const job = useJob("characteristic", pointRequest(scene), { quick: true });
  return (
    <ResultPanel scene={scene} title="Characteristic equation" job={job}>
      {({ definition, latex, matrices, modes, note, kernels }) => (
        <>
          <Equations
            label="Definition"
            lines={[definition, matrices.map((matrix) => matrix.latex).join(",\\allowbreak\\quad ")]}
          />
          {kernels && kernels.length > 0 && (
            <Equations label="Transforms of the memory kernels" lines={kernels.map((kernel) => kernel.latex)} />
          )}
          <h3>With the coefficients at this point</h3>
          <Equations label="Expanded equation" lines={[latex]} />
          {scene.model.has_domain && modes.length > 0 && (
            <>
              <h3>Mode by mode</h3>
              <figure class="equations" aria-label="Equation of each mode" tabIndex={0}>
                {modes.map((one) => (
                  <p key={String(one.mode)}>
                    <Mode mode={one.mode} />: <Tex>{one.latex}</Tex>
                  </p>
                ))}
              </figure>
            </>
          )}
          <Note>{note}</Note>
        </>
      )}
    </ResultPanel>
  );
}
