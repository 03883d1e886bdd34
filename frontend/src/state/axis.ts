/** Positions along a linear or logarithmic axis. */

import { roundTo } from "../numbers";
import type { Axis } from "./page";

const STEPS = 1000;

export function shareOf(axis: Axis, value: number): number {
  if (axis.log) return Math.log(value / axis.from) / Math.log(axis.to / axis.from);
  return (value - axis.from) / (axis.to - axis.from);
}

export function valueAt(axis: Axis, share: number): number {
  return axis.log ? axis.from * (axis.to / axis.from) ** share : axis.from + share * (axis.to - axis.from);
}

/** `value` with no more digits than a pointer can mean on this axis. */
export function tidy(axis: Axis, value: number): number {
  const span = axis.log ? value * Math.min(1, Math.log(axis.to / axis.from)) : axis.to - axis.from;
  return roundTo(value, span / STEPS);
}

export function clamp(axis: Axis, value: number): number {
  return Math.min(axis.to, Math.max(axis.from, value));
}

export function zoomedTo(axis: Axis, ends: readonly [number, number]): Axis {
  const exact = { ...axis, from: Math.min(...ends), to: Math.max(...ends) };
  return { ...axis, from: tidy(exact, exact.from), to: tidy(exact, exact.to) };
}

/** Twice as wide. An axis that has no negative values gets none: they are seldom meant for a rate or a delay. */
export function zoomedOut(axis: Axis): Axis {
  const wide = zoomedTo(axis, [valueAt(axis, -0.5), valueAt(axis, 1.5)]);
  return axis.from >= 0 && wide.from < 0 ? zoomedTo(axis, [0, wide.to - wide.from]) : wide;
}

export function withScale(axis: Axis, log: boolean): Axis {
  if (!log || axis.from > 0) return { ...axis, log };
  const to = axis.to > 0 ? axis.to : 1;
  return { ...axis, from: to / 1000, to, log };
}
