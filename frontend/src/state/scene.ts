/** A page together with its model: all that a view needs. */

import type { Model, Parameter } from "../api/types";
import { type Axis, type Numbers, type Page, WAVENUMBER } from "./page";
import { kept, own } from "./records";

export interface Scene {
  page: Page;
  model: Model;
}

export function parameterOf(model: Model, name: string): Parameter | undefined {
  return model.parameters.find((parameter) => parameter.name === name);
}

/** Every parameter's value at the current point. */
export function valuesOf({ page, model }: Scene): Numbers {
  return Object.fromEntries(model.parameters.map(({ name, value }) => [name, own(page.parameters, name) ?? value]));
}

/** Undefined on the `wavenumber` axis, where the current point has no place. */
export function valueOn(scene: Scene, axis: Axis | null): number | undefined {
  return axis ? own(valuesOf(scene), axis.name) : undefined;
}

/** The current point's values on these axes. */
export function placeOn(scene: Scene, axes: (Axis | null)[]): Numbers {
  return kept(valuesOf(scene), (name) => axes.some((axis) => axis?.name === name));
}

export function symbolOf(model: Model, name: string): string {
  const named = parameterOf(model, name) ?? model.species.find((species) => species.name === name);
  return named?.symbol ?? (name === WAVENUMBER ? "wave number" : name);
}

export function titleOf(model: Model): string {
  return model.title || model.id || "Untitled model";
}

/** Equal but for the last digits, in which two computations of one point may differ. */
export function isAt(axis: Axis, value: number, other: number | undefined): boolean {
  return other !== undefined && Math.abs(value - other) <= 1e-7 * (axis.log ? value : axis.to - axis.from);
}
