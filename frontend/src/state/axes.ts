/** Which axes a model can have, and which it gets when a link names none. */

import type { Model } from "../api/types";
import { examplePage, viewOf } from "./examples";
import { type Axis, isInterval, type View, WAVENUMBER } from "./page";
import { parameterOf } from "./scene";

export function axisNames(model: Model, view: View): string[] {
  const names = model.parameters.map(({ name }) => name);
  const varies = ["scan", "diagram", "planforms", "sweep", "atlas"].includes(view);
  return model.has_domain && !varies && !names.includes(WAVENUMBER) ? [...names, WAVENUMBER] : names;
}

/** The range of the parameter's slider. */
export function axisFor(model: Model, name: string): Axis {
  const { min = 0, max = 5 } = parameterOf(model, name) ?? {};
  return { name, from: min, to: max, log: false };
}

/** The axes of the model's first map; else a delay upright, against another delay or the first other parameter. */
export function usualAxes(model: Model): Axis[] {
  const map = model.examples.find((one) => viewOf(one) === "map");
  const example = map && examplePage({ id: "" }, map);
  const delays = model.parameters.filter((parameter) => parameter.is_delay);
  const others = model.parameters.filter((parameter) => !parameter.is_delay);
  const first = delays.length === 1 ? [...others.slice(0, 1), ...delays] : delays;
  const names = [...first.map(({ name }) => name), ...axisNames(model, "map")];
  const axes = [example?.x, example?.y, ...names.map((name) => axisFor(model, name))];
  return axes.filter((axis): axis is Axis => !!axis && isInterval(axis));
}
