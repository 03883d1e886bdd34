/** CodeMirror, set up for a model file. */

import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching } from "@codemirror/language";
import { type Diagnostic, setDiagnostics } from "@codemirror/lint";
import { EditorView, keymap, lineNumbers } from "@codemirror/view";
import type { Fault } from "../api/types";
import { highlighting } from "./highlighting";
import { addParameters } from "./toml";

interface Listeners {
  onEdit(text: string): void;
  onPaste(pasted: string): void;
}

export function createView(parent: HTMLElement, text: string, { onEdit, onPaste }: Listeners): EditorView {
  return new EditorView({
    parent,
    doc: text,
    extensions: [
      lineNumbers(),
      history(),
      bracketMatching(),
      highlighting,
      keymap.of([...defaultKeymap, ...historyKeymap]),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ "aria-label": "Model file", tabindex: "0" }),
      EditorView.domEventObservers({ paste: (event) => onPaste(event.clipboardData?.getData("text/plain") ?? "") }),
      EditorView.updateListener.of((update) => update.docChanged && onEdit(update.state.doc.toString())),
    ],
  });
}

export function rewrite(view: EditorView, text: string): void {
  view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: text } });
}

/** As `rewrite`, but only the stretch that differs is replaced, and is brought into sight. */
export function revise(view: EditorView, text: string): void {
  const old = view.state.doc.toString();
  const most = Math.min(old.length, text.length);
  let [from, tail] = [0, 0];
  while (from < most && old[from] === text[from]) from++;
  while (tail < most - from && old.at(-1 - tail) === text.at(-1 - tail)) tail++;
  const changes = { from, to: old.length - tail, insert: text.slice(from, text.length - tail) };
  view.dispatch({ changes, selection: { anchor: text.length - tail }, scrollIntoView: true });
}

export function declare(view: EditorView, names: string[]): void {
  const values = Object.fromEntries(names.map((name) => [name, 1]));
  view.dispatch({ changes: addParameters(view.state.doc.toString(), values) });
}

/** The stretch of text that a fault points at. The server counts characters, and CodeMirror UTF-16 units. */
export function rangeOf(view: EditorView, fault: Fault): { from: number; to: number } | null {
  const { doc } = view.state;
  if (fault.line === null) return null;
  const line = doc.line(Math.min(fault.line, doc.lines));
  const characters = [...line.text];
  const at = (count: number) => line.from + characters.slice(0, count).join("").length;
  const start = Math.max(0, Math.min((fault.column ?? 1) - 1, characters.length - 1));
  return { from: at(start), to: fault.length === null ? line.to : at(start + Math.max(fault.length, 1)) };
}

export function underline(view: EditorView, faults: Fault[]): void {
  const diagnostics = faults.flatMap((fault): Diagnostic[] => {
    const range = rangeOf(view, fault);
    const name = fault.unknown_name;
    const actions = name ? [{ name: "Add as parameter", apply: () => declare(view, [name]) }] : [];
    return range ? [{ ...range, severity: "error", message: fault.detail.replaceAll("`", ""), actions }] : [];
  });
  view.dispatch(setDiagnostics(view.state, diagnostics));
}
