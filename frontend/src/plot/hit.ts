/** What a click means. Plotly's own answer is the nearest vertex of any trace, which misses lines between vertices. */

import type { Hit } from "./figure";
import type { DrawnTrace, Graph } from "./plotly";

/** How near, in pixels, a click must be. Marks come before the lines on which they sit. */
const TARGETS = [
  { kinds: ["point", "special", "bifurcation", "event"], reach: 8, joined: false },
  { kinds: ["curve", "branch", "branch-curve"], reach: 5, joined: true },
];

type Pixel = [number, number];

function pixelsOf(graph: Graph, { x = [], y = [], xaxis = "x", yaxis = "y" }: DrawnTrace): Pixel[] {
  const [across, up] = [xaxis, yaxis].map((id) => graph._fullLayout?.[id.replace(/^[xy]/, "$&axis")]);
  if (!across || !up) return [];
  return Array.from(x, (value, i) => [across._offset + across.d2p(value), up._offset + up.d2p(y[i])]);
}

/** The distance from `p` to the segment from `a` to `b`, and the share of the way along it at which that is. */
function toSegment([px, py]: Pixel, [ax, ay]: Pixel, [bx, by]: Pixel): [distance: number, share: number] {
  const [dx, dy] = [bx - ax, by - ay];
  const share = Math.max(0, Math.min(1, ((px - ax) * dx + (py - ay) * dy) / (dx * dx + dy * dy || 1)));
  return [Math.hypot(px - ax - share * dx, py - ay - share * dy), share];
}

export function hitAt(graph: Graph, { clientX, clientY }: MouseEvent): Hit | undefined {
  const { left, top } = graph.getBoundingClientRect();
  for (const { kinds, reach, joined } of TARGETS) {
    let best: Hit | undefined;
    let nearest = reach;
    for (const trace of graph._fullData) {
      if (!trace.meta || !kinds.includes(trace.meta.kind) || trace.visible !== true) continue;
      const pixels = pixelsOf(graph, trace);
      for (const [i, from] of pixels.entries()) {
        const [distance, share] = toSegment([clientX - left, clientY - top], from, (joined && pixels[i + 1]) || from);
        // A gap in a line has no coordinates, and so a distance that is never less than anything.
        if (distance < nearest) {
          nearest = distance;
          best = { ...trace.meta, vertex: trace.customdata?.[i + Math.round(share)]?.[0] };
        }
      }
    }
    if (best) return best;
  }
  return undefined;
}
