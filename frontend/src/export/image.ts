/** A figure for print: on white, at the width of a page, zoomed and turned as it is on the screen. */

import type { RefObject } from "preact";
import { fetchFigure } from "../api/hooks";
import type { Query } from "../api/http";
import type { Answer } from "../api/jobs";
import type { Figure, Trace } from "../plot/figure";
import { type Graph, isThreeDimensional, loadPlotly } from "../plot/plotly";
import { pinsInPlane } from "../state/pins";
import type { Scene } from "../state/scene";
import { shareableLink } from "../state/write-link";
import { pngWithRecord, svgWithRecord } from "./metadata";

/** 7 inches wide, and a PNG has 480 dots to the inch. */
const SIZE = { width: 672, height: 504 };
const PNG_SCALE = 5;

export interface Picture {
  name: string;
  options: Query;
  graph: RefObject<Graph | null>;
}

/** Plotly reads a label as HTML. */
function asLabel(text: string): string {
  return text.replace(/[&<>$]/g, (char) => `&#${char.charCodeAt(0)};`);
}

function pinTrace(scene: Scene): Trace {
  const pins = pinsInPlane(scene);
  return {
    type: "scatter",
    mode: "markers+text",
    x: pins.map(({ x }) => x),
    y: pins.map(({ y }) => y),
    text: pins.map(({ pin }) => asLabel(pin.label)),
    textposition: "top right",
    marker: { symbol: "cross", color: "black", size: 9, line: { color: "white", width: 1 } },
    showlegend: false,
  };
}

/** What the slider under an animation reads. */
function timeShown(graph: Graph): string {
  const [slider] = graph.layout.sliders as { active?: number; steps: { label: string }[] }[];
  return `<i>t</i> = ${slider?.steps[slider.active ?? 0]?.label}`;
}

function asOnScreen(figure: Figure, graph: Graph): Figure {
  const layout: Figure["layout"] = { ...figure.layout, updatemenus: [], sliders: [] };
  for (const [key, drawn] of Object.entries(graph.layout)) {
    const part = layout[key] as object;
    if (drawn?.range && !drawn.autorange) layout[key] = { ...part, range: drawn.range, autorange: false };
    if (drawn?.camera) layout[key] = { ...part, camera: drawn.camera };
  }
  if (figure.frames) layout.title = { text: timeShown(graph), x: 0.98, xanchor: "right", font: { size: 14 } };
  const data = figure.data.map((trace, i) => {
    const { visible, y } = graph.data[i] ?? trace;
    return figure.frames ? { ...trace, visible, y } : { ...trace, visible };
  });
  return { data, layout };
}

export async function imageOf(scene: Scene, answer: Answer, picture: Picture, format: "svg" | "png"): Promise<Blob> {
  const plain = await fetchFigure(answer, picture.name, { ...picture.options, theme: "light" });
  if (!plain || !picture.graph.current) throw new Error("The figure is not ready yet.");
  const figure = asOnScreen(plain, picture.graph.current);
  if (picture.name === "map" || picture.name === "atlas") figure.data.push(pinTrace(scene));

  const plotly = await loadPlotly(isThreeDimensional(figure));
  const { width = SIZE.width, height = SIZE.height } = figure.layout;
  const url = await plotly.toImage(figure, { format, width, height, scale: format === "png" ? PNG_SCALE : 1 });
  const content = url.slice(url.indexOf(",") + 1);
  const record = { ...plain.layout.meta.provenance, link: shareableLink(scene.page) };
  if (format === "svg")
    return new Blob([svgWithRecord(decodeURIComponent(content), record)], { type: "image/svg+xml" });
  return pngWithRecord(
    Uint8Array.from(atob(content), (char) => char.charCodeAt(0)),
    record,
    PNG_SCALE,
  );
}
