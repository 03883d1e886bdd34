/** A click on a curve or a marked point puts the current point exactly there, so the link needs no other record. */

import type { ResultOf } from "../../api/types";
import type { Hit } from "../../plot/figure";
import type { Axis, Numbers } from "../../state/page";
import { kept } from "../../state/records";
import { isAt, type Scene, valueOn, valuesOf } from "../../state/scene";

type MapResult = ResultOf<"map">;

export function placeOf(scene: Scene, result: MapResult, x: number, y: number): Numbers {
  const parameters = valuesOf(scene);
  return kept({ [result.x_name]: x, [result.y_name]: y }, (name) => Object.hasOwn(parameters, name));
}

export function placeOfHit(scene: Scene, result: MapResult, { kind, index = -1, vertex = -1 }: Hit): Numbers | null {
  const curve = kind === "curve" ? result.curves[index] : kind === "branch-curve" ? result.branch_curves[index] : null;
  const point = kind === "point" ? result.points[vertex] : kind === "special" ? result.special_points[vertex] : null;
  const [x, y] = [point?.x ?? curve?.x[vertex], point?.y ?? curve?.y[vertex]];
  return x === undefined || y === undefined ? null : placeOf(scene, result, x, y);
}

export interface Selection {
  /** An index into the result's `points`. */
  point?: number;
  /** An index into the result's `special_points`. */
  special?: number;
  /** Indices into the result's `curves`, and into that curve. */
  onCurve?: { curve: number; vertex: number };
}

export function selectionOf(scene: Scene, result: MapResult, across: Axis, up: Axis): Selection {
  const isOn = (axis: Axis) => {
    const current = valueOn(scene, axis);
    return (value = Number.NaN) => current === undefined || isAt(axis, value, current);
  };
  const [isOnX, isOnY] = [isOn(across), isOn(up)];
  const point = result.points.findIndex(({ x, y }) => isOnX(x) && isOnY(y));
  if (point >= 0) return { point };
  const special = result.special_points.findIndex(({ x, y }) => isOnX(x) && isOnY(y));
  if (special >= 0) return { special };
  for (const [curve, { x, y }] of result.curves.entries()) {
    const vertex = x.findIndex((value, i) => isOnX(value) && isOnY(y[i]));
    if (vertex >= 0) return { onCurve: { curve, vertex } };
  }
  return {};
}
