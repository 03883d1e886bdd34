/** The changes that several views make. */

import { withAxes } from "./fit";
import type { Json, Look, Numbers, Page, View } from "./page";
import { withEntry } from "./records";
import type { Scene } from "./scene";
import { change, page } from "./store";

export function setParameters(values: Numbers, gesture?: string): void {
  change({ parameters: { ...page.peek().parameters, ...values } }, gesture);
}

export function setLook(look: Look, gesture?: string): void {
  change({ look: { ...page.peek().look, ...look } }, gesture);
}

export function setField(name: string, value: Json | undefined): void {
  change({ fields: withEntry(page.peek().fields, name, value) });
}

/** The same model, point and axes in another view, without what only the old view understood. */
export function inView(current: Page, view: View): Page {
  if (view === current.view) return current;
  return { ...current, view, points: null, fields: {}, look: { species: current.look.species } };
}

/** As `inView`, but an atlas gets a plane even if the view before it had none. It and a sweep choose how long their runs are. */
export function tabPage(scene: Scene, view: View): Page {
  const next = inView(scene.page, view);
  if (next === scene.page || (view !== "atlas" && view !== "sweep")) return next;
  const untimed = { ...next, run: { ...next.run, t_end: undefined } };
  return view === "atlas" ? withAxes(untimed, scene.model, 2) : untimed;
}
