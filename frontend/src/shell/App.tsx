import type { ComponentChildren, FunctionComponent } from "preact";
import { useEffect, useErrorBoundary } from "preact/hooks";
import { Prose } from "../components/Prose";
import { Toast } from "../components/Toast";
import { Sidebar } from "../sidebar/Sidebar";
import type { View } from "../state/page";
import { type Scene, titleOf } from "../state/scene";
import { change, check, page, scene } from "../state/store";
import { AtlasView } from "../views/atlas/AtlasView";
import { CompareView } from "../views/CompareView";
import { DiagramView } from "../views/diagram/DiagramView";
import { GalleryView } from "../views/GalleryView";
import { Unavailable } from "../views/Layout";
import { MapView } from "../views/map/MapView";
import { VIEW_NAMES } from "../views/names";
import { PublishedView } from "../views/PublishedView";
import { PhasePlaneView } from "../views/phase-plane/PhasePlaneView";
import { PlanformsView } from "../views/planforms/PlanformsView";
import { CrossingsView } from "../views/point/CrossingsView";
import { LocateView } from "../views/point/LocateView";
import { StabilityView } from "../views/point/StabilityView";
import { ScanView } from "../views/scan/ScanView";
import { SimulationView } from "../views/simulation/SimulationView";
import { SweepView } from "../views/sweep/SweepView";
import { DOCUMENTS, Header } from "./Header";
import { Notices } from "./Notices";

const OF_A_MODEL: Record<Exclude<View, "gallery" | "published">, FunctionComponent<{ scene: Scene }>> = {
  map: MapView,
  scan: ScanView,
  diagram: DiagramView,
  planforms: PlanformsView,
  sweep: SweepView,
  phase_plane: PhasePlaneView,
  simulation: SimulationView,
  atlas: AtlasView,
  stability: StabilityView,
  crossings: CrossingsView,
  locate: LocateView,
  compare: CompareView,
};

function FaultyModel({ detail }: { detail?: string }) {
  const { model, editing } = page.value;
  return (
    <Unavailable title="The model cannot be used yet">
      <Prose>{detail}</Prose>{" "}
      {"toml" in model && !editing && (
        <button type="button" onClick={() => change({ editing: true })}>
          Mend it in the editor
        </button>
      )}
    </Unavailable>
  );
}

function CurrentView() {
  const { view } = page.value;
  if (view === "gallery") return <GalleryView />;
  if (view === "published") return <PublishedView />;
  const OfModel = OF_A_MODEL[view];
  if (scene.value) return <OfModel key={scene.value.model.id} scene={scene.value} />;
  return check.value ? <FaultyModel detail={check.value.errors[0]?.detail} /> : <div aria-busy="true" />;
}

/** A fault in one view leaves the rest of the page, and so the user's work, as it is. */
function Guarded({ children }: { children: ComponentChildren }) {
  const [error, reset] = useErrorBoundary((fault) => console.error(fault));
  const current = page.value;
  useEffect(() => reset(), [current]);
  return error ? <Unavailable title="This view has failed">{String(error)}</Unavailable> : children;
}

export function App() {
  const { view, editing } = page.value;
  const isDocument = DOCUMENTS.includes(view);
  const model = !isDocument && scene.value && titleOf(scene.value.model);
  useEffect(() => {
    document.title = [VIEW_NAMES[view][0], model, "hopfscope"].filter(Boolean).join(" · ");
  }, [view, model]);

  return (
    <>
      <button type="button" class="skip" onClick={() => document.querySelector("main")?.focus()}>
        Skip to the view
      </button>
      <Header />
      <div class="workbench" data-editing={editing}>
        {!isDocument && <Sidebar />}
        <main tabIndex={-1}>
          <Notices />
          <Guarded>
            <CurrentView />
          </Guarded>
        </main>
      </div>
      <Toast />
    </>
  );
}
