import { useLatest } from "../api/hooks";
import { Failure } from "../components/Panel";
import { Note } from "../components/Prose";
import { Equations } from "../components/Tex";
import { page, scene } from "../state/store";
import { ModelPicker } from "./ModelPicker";
import { Pins } from "./Pins";
import { Sliders } from "./Sliders";
import { StateChoice } from "./StateChoice";

/** The editor is a good part of the page's code, and most visits never open it. */
function EditorOnDemand() {
  const { value: module, error, busy } = useLatest("editor", () => import("../editor/Editor"));
  return (
    <div aria-busy={busy}>
      {module ? (
        <module.Editor />
      ) : (
        <Failure error={error && new Error("The editor could not be loaded. Reload the page: nothing is lost.")} />
      )}
    </div>
  );
}

export function Sidebar() {
  const current = scene.value;
  const model = current?.model;
  return (
    <aside class="sidebar" aria-label="Model and parameters">
      <section aria-label="Model and equations">
        <ModelPicker />
        {page.value.editing ? <EditorOnDemand /> : model && <Equations label="Equations" lines={model.latex} />}
        {!page.value.editing && (model?.source || model?.description) && (
          <details class="about">
            <summary>About this model</summary>
            <Note>{model.description}</Note>
            <p class="note">{model.source}</p>
          </details>
        )}
      </section>
      {current && (
        <>
          <Pins scene={current} />
          <Sliders scene={current} />
          <StateChoice scene={current} />
        </>
      )}
    </aside>
  );
}
