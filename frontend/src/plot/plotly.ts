/** plotly.js, loaded when first needed, behind the few types that the page uses of it. */

import type { Axis } from "../state/page";
import type { Figure, Trace } from "./figure";

interface DrawnAxis {
  type: string;
  range: [number, number];
  _offset: number;
  _length: number;
  /** From a value to pixels past `_offset`. */
  d2p(value: number | undefined): number;
}

export interface DrawnTrace extends Trace {
  x?: ArrayLike<number>;
  y?: ArrayLike<number>;
  xaxis?: string;
  yaxis?: string;
  customdata?: ArrayLike<number>[];
}

export interface ClickEvent {
  event: MouseEvent;
  xvals?: number[];
  yvals?: number[];
}

export interface Graph extends HTMLDivElement {
  data: Trace[];
  layout: Record<string, { range?: number[]; autorange?: boolean; camera?: object } | undefined>;
  _fullData: DrawnTrace[];
  _fullLayout?: Record<string, DrawnAxis | undefined>;
  on(event: "plotly_click", listener: (event: ClickEvent) => void): void;
  on(event: "plotly_relayout", listener: (changes: Record<string, number>) => void): void;
  on(event: "plotly_afterplot" | "plotly_hover" | "plotly_unhover", listener: () => void): void;
}

export interface Plotly {
  react(graph: HTMLElement, figure: Figure & { config: object }): Promise<Graph>;
  animate(graph: HTMLElement, ...how: unknown[]): Promise<void>;
  purge(graph: HTMLElement): void;
  toImage(figure: Figure, options: { format: string; width: number; height: number; scale: number }): Promise<string>;
  Plots: { resize(graph: HTMLElement): Promise<void> };
}

export function isThreeDimensional(figure: Figure): boolean {
  return figure.data.some((trace) => trace.type === "surface" || trace.type === "scatter3d");
}

export async function loadPlotly(threeDimensional: boolean): Promise<Plotly> {
  const bundle = threeDimensional ? import("plotly.js-gl3d-dist-min") : import("plotly.js-cartesian-dist-min");
  return (await bundle).default as Plotly;
}

/** An axis as drawn: its range, and the pixels that it spans from the left or the top of the figure. */
export interface Extent {
  axis: Axis;
  start: number;
  length: number;
}

export interface Frame {
  x: Extent;
  y: Extent;
}

function extentOf({ type, range, _offset, _length }: DrawnAxis): Extent {
  const log = type === "log";
  const [from, to] = log ? [10 ** range[0], 10 ** range[1]] : range;
  return { axis: { name: "", from, to, log }, start: _offset, length: _length };
}

export function frameOf(graph: Graph): Frame | null {
  const { xaxis, yaxis } = graph._fullLayout ?? {};
  return xaxis?._length && yaxis?._length ? { x: extentOf(xaxis), y: extentOf(yaxis) } : null;
}
