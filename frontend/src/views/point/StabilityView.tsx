import { useJob } from "../../api/hooks";
import type { Model, ResultOf } from "../../api/types";
import { Mode } from "../../components/Mode";
import { Values } from "../../components/Name";
import { Table } from "../../components/Table";
import { showComplex, showNumber } from "../../numbers";
import { DispersionPanel } from "../../panels/DispersionPanel";
import { hasModes, WithoutModes } from "../../panels/NeedsModes";
import { EigenfunctionPanel, ProfilesPanel } from "../../panels/ProfilePanels";
import { RootsPanel } from "../../panels/RootsPanel";
import { stabilityRequest } from "../../state/requests";
import type { Scene } from "../../state/scene";
import { Layout } from "../Layout";
import { CharacteristicPanel } from "./CharacteristicPanel";
import { KernelPanel } from "./KernelPanel";
import { StatesPanel } from "./StatesPanel";

function RootsTable({ model, result }: { model: Model; result: ResultOf<"stability"> }) {
  return (
    <Table
      label="Table of roots"
      columns={[
        "Mode",
        "Unstable",
        "Rightmost root",
        "Error",
        model.has_profiles ? "Eigenfunction at its peak" : "Eigenvector",
      ]}
      rows={result.modes}
      first={6}
      cells={({ mode, unstable_roots, roots: [root], error, eigenvector }) => [
        <Mode mode={mode} />,
        unstable_roots,
        root && showComplex(root, 8).replace(" + ", " ± "),
        showNumber(error, 1),
        <Values model={model} values={eigenvector} digits={4} />,
      ]}
    />
  );
}

/** The linear analysis at the current point. */
export function StabilityView({ scene }: { scene: Scene }) {
  const job = useJob("stability", stabilityRequest(scene), { quick: true });
  const result = job.value?.result;
  const isModal = hasModes(scene.model, job);
  return (
    <Layout
      details={
        <>
          {scene.model.has_profiles && <ProfilesPanel scene={scene} />}
          <EigenfunctionPanel scene={scene} job={job} />
          <StatesPanel scene={scene} />
          {scene.model.has_distributed_delay && !job.error && isModal && <KernelPanel scene={scene} />}
          {scene.model.has_domain && !job.error && isModal && <DispersionPanel scene={scene} full />}
        </>
      }
    >
      <RootsPanel scene={scene} job={job} main>
        {result && result.modes.length > 0 && <RootsTable model={scene.model} result={result} />}
      </RootsPanel>
      {!job.error && isModal && <CharacteristicPanel scene={scene} />}
      {!job.error && isModal === false && (
        <WithoutModes scene={scene} title="Characteristic equation" subject="This and the dispersion relation need" />
      )}
    </Layout>
  );
}
