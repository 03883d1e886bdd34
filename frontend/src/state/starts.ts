/** Starts that suit a domain of two dimensions, as expressions that follow its sizes. */

import type { Model, Schemas } from "../api/types";
import { significant } from "../numbers";
import type { Texts } from "./page";
import { own } from "./records";

type Prediction = Pick<Schemas["LinearPrediction"], "state" | "period"> | null | undefined;

const SMALL = 0.01;
/** The width of a spot or a front, as a share of the domain's length or radius. */
const WIDTHS = 20;

/** The sizes as they are written in the model, ready to be factors. */
function sizesOf({ file, domain_kind }: Model): [string, string] {
  const { length, width, radius } = file.domain ?? {};
  const factor = (size: unknown) => (/^([\d.]+|[A-Za-z]\w*)$/.test(String(size)) ? String(size) : `(${size})`);
  return domain_kind === "disk" ? [factor(radius), factor(radius)] : [factor(length), factor(width)];
}

/** The coordinates as an initial value spells them. A plain y would be the model's own, if it has one. */
export function coordinatesOf({ file }: Model): [string, string] {
  const isTaken = Object.keys({ ...file.parameters, ...file.functions }).some((name) => /^y\b/.test(name));
  return ["x", isTaken ? "\\y" : "y"];
}

/** x and y from the middle of the domain, in widths of a spot. */
function fromTheMiddle(model: Model): [string, string] {
  const [length, width] = sizesOf(model);
  const [, y] = coordinatesOf(model);
  if (model.domain_kind === "disk") return [`${WIDTHS / 2}*x/${length}`, `${WIDTHS / 2}*${y}/${length}`];
  return [`${WIDTHS}*(x/${length} - 0.5)`, `${WIDTHS}*(${y} - ${width}/2)/${length}`];
}

/** The steady state plus so many times its own size of a shape. A state at 0 has no size, and 1 stands in. */
function disturbed(species: string, prediction: Prediction, share: number, shape: string): string {
  const added = share === 1 ? shape : `${share}*${shape}`;
  if (!prediction) return added;
  return own(prediction.state, species) ? `${species}_star*(1 + ${added})` : `${species}_star + ${added}`;
}

/** `onUnitDisk` is the mode's eigenfunction on a disk of radius 1, which only the server knows. */
export function modeStart(model: Model, prediction: Prediction, mode: [number, number], onUnitDisk = ""): Texts {
  const sizes = sizesOf(model);
  const coordinates = coordinatesOf(model);
  const waves = mode.flatMap((count, i) => {
    const halves = count * (model.domain_kind === "torus" ? 2 : 1);
    return count ? [`cos(${halves > 1 ? `${halves}*` : ""}pi*${coordinates[i]}/${sizes[i]})`] : [];
  });
  const round = onUnitDisk.replace(/\bx\b|\\y\b/g, (name) => `(${coordinates[name === "x" ? 0 : 1]}/${sizes[0]})`);
  const shape = round || waves.join("*") || "1";
  return Object.fromEntries(
    model.species.slice(0, 1).map(({ name }) => [name, disturbed(name, prediction, SMALL, shape)]),
  );
}

export function spotStart(model: Model, prediction: Prediction): Texts {
  const [x, y] = fromTheMiddle(model);
  const bump = `exp(-(${x})^2 - (${y})^2)`;
  return Object.fromEntries(model.species.slice(0, 1).map(({ name }) => [name, disturbed(name, prediction, 1, bump)]));
}

/**
 * Two fronts that cross in the middle, so that every phase of a cycle meets there and a spiral can wind around it.
 * A single species has its second front in its past. On a torus the fronts must close up, and cross four times.
 */
export function spiralStart(model: Model, prediction: Prediction): Texts | null {
  const sizes = sizesOf(model);
  const coordinates = coordinatesOf(model);
  const [across, up] = fromTheMiddle(model).map((distance, i) =>
    model.domain_kind === "torus" ? `tanh(3*cos(2*pi*${coordinates[i]}/${sizes[i]}))` : `tanh(${distance})`,
  );
  const [first, second] = model.species;
  const front = ({ name, density }: Model["species"][number], shape = "") => {
    const isEmpty = density && !(prediction && own(prediction.state, name));
    return [name, disturbed(name, prediction, 0.5, isEmpty ? `(1 + ${shape})` : shape)];
  };
  if (first && second) return Object.fromEntries([front(first, across), front(second, up)]);
  if (!first || !prediction?.period) return null;
  const phase = `${significant((2 * Math.PI) / prediction.period, 4)}*t`;
  return Object.fromEntries([front(first, `(${across}*cos(${phase}) + ${up}*sin(${phase}))`)]);
}
