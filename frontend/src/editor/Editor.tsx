import type { EditorView } from "@codemirror/view";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { useLatest } from "../api/hooks";
import { pause } from "../api/latest";
import type { Check, Fault } from "../api/types";
import { Prose } from "../components/Prose";
import { Equations } from "../components/Tex";
import { checkText } from "../state/models";
import { page, scene } from "../state/store";
import { adopt } from "./adopt";
import { keepDraft, textBeingEdited } from "./draft";
import { BoundaryPicker, DomainPicker, Palette, Syntax } from "./Palette";
import { AsModelFile, Guesses, PastedAlone } from "./Reading";
import { createView, declare, rangeOf, rewrite, underline } from "./view";

const TYPING_MS = 150;

/** As CodeMirror holds it. */
const withPlainLineEnds = (text: string) => text.replace(/\r\n?/g, "\n");

function Faults({ view, faults }: { view: EditorView; faults: Fault[] }) {
  const unknown = [...new Set(faults.flatMap((fault) => fault.unknown_name ?? []))];
  function reveal(fault: Fault): void {
    const range = rangeOf(view, fault);
    if (range) view.dispatch({ selection: { anchor: range.from, head: range.to }, scrollIntoView: true });
    view.focus();
  }
  return (
    <div class="message error faults">
      {unknown.length > 0 && (
        <div class="toolbar">
          {unknown.map((name) => (
            <button key={name} type="button" onClick={() => declare(view, [name])}>
              Add {name} as parameter
            </button>
          ))}
          {unknown.length > 1 && (
            <button type="button" class="primary" onClick={() => declare(view, unknown)}>
              {unknown.length === 2 ? "Add both" : `Add all ${unknown.length}`}
            </button>
          )}
        </div>
      )}
      {faults.map((fault, i) => (
        <p key={i}>
          {fault.line !== null && (
            <button type="button" class="plain" onClick={() => reveal(fault)}>
              Line {fault.line}
            </button>
          )}{" "}
          <Prose>{fault.detail}</Prose>
        </p>
      ))}
      {scene.value && <p class="note">Meanwhile the view and the link keep the last version that had no faults.</p>}
    </div>
  );
}

export function Editor() {
  const text = withPlainLineEnds(textBeingEdited(page.value.model));
  const host = useRef<HTMLDivElement>(null);
  const typeset = useRef<string[]>([]);
  const [view, setView] = useState<EditorView>();

  const [pasted, setPasted] = useState("");

  const checked = useLatest<Check>(text, async ({ signal }) => {
    await pause(TYPING_MS, signal);
    const result = await checkText(text, signal);
    const isCurrent = text === withPlainLineEnds(textBeingEdited(page.peek().model));
    if (isCurrent && !signal.aborted) adopt(text, result);
    return result;
  });
  const faults = checked.value?.errors ?? [];
  const isPastedIn = faults.length > 0 && pasted.includes("=") && text !== pasted && text.includes(pasted);
  const printed = checked.value?.pasted && !checked.stale ? checked.value.description : null;
  const lines = checked.value?.description?.latex ?? checked.value?.latex;
  if (lines?.length) typeset.current = lines;

  useLayoutEffect(() => {
    if (!host.current) return;
    const created = createView(host.current, text, {
      onEdit(typed) {
        const { model } = page.peek();
        if (typed !== withPlainLineEnds(textBeingEdited(model))) keepDraft(model, typed);
      },
      onPaste: (clipboard) => setPasted(withPlainLineEnds(clipboard)),
    });
    setView(created);
    return () => created.destroy();
  }, []);

  // The text changes under the editor when another model is opened, and on going back or forward.
  useLayoutEffect(() => {
    if (view && view.state.doc.toString() !== text) rewrite(view, text);
  }, [view, text]);

  useLayoutEffect(() => {
    if (view && checked.value && !checked.stale) underline(view, checked.value.errors);
  }, [view, checked.value, checked.stale]);

  return (
    <div class="editor" aria-busy={checked.busy}>
      <div ref={host} />
      <div role="status">
        {view && isPastedIn && <PastedAlone view={view} pasted={pasted} />}
        {view && faults.length > 0 && <Faults view={view} faults={faults} />}
        <Guesses warnings={checked.value?.warnings ?? []} />
        {view && checked.value?.pasted && checked.value.description && <AsModelFile view={view} toml={printed?.toml} />}
      </div>
      <div data-stale={!lines?.length}>
        <Equations label="Equations as understood" lines={typeset.current} />
      </div>
      {view && !checked.value?.pasted && <DomainPicker view={view} text={text} />}
      {view && !checked.value?.pasted && <BoundaryPicker view={view} text={text} />}
      {view && !checked.value?.pasted && <Palette view={view} />}
      <Syntax />
    </div>
  );
}
