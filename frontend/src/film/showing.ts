/** The server's figure of a field, with another frame in it. */

import { showNumber } from "../numbers";
import type { Figure } from "../plot/figure";
import { type Frame, unpack } from "./frames";

/** A range within rounding of one value is not magnified, as in the server's figures. */
function colourRange(min: number, max: number) {
  const margin = 1e-7 * Math.max(Math.abs(min), Math.abs(max)) || 1;
  return { zmin: min - margin, zmax: max + margin };
}

export function withFrame(figure: Figure, frame: Frame, t: number, rescale: boolean): Figure {
  const data = figure.data.map((trace) => {
    const packed = frame.get(trace.meta?.species ?? "");
    return packed ? { ...trace, z: unpack(packed), ...(rescale && colourRange(packed.min, packed.max)) } : trace;
  });
  const annotations = figure.layout.annotations?.map((note) =>
    note.name === "title" ? { ...note, text: `<i>t</i> = ${showNumber(t, 5)}` } : note,
  );
  return { data, layout: { ...figure.layout, annotations, meta: { ...figure.layout.meta, t } } };
}

/** The index of the time nearest to `t`; without one, the last. */
export function indexAt(times: number[], t = Number.MAX_VALUE): number {
  const after = times.findIndex((time) => time >= t);
  if (after <= 0) return after < 0 ? times.length - 1 : 0;
  return (times[after] ?? 0) - t <= t - (times[after - 1] ?? 0) ? after : after - 1;
}

const timeOf = (figure: Figure) => figure.layout.meta.t ?? 0;

/** The previews of a run so far, thinned to at most `most`. One that steps back in time belongs to a fresh attempt. */
export function withPreview(seen: Figure[], latest: Figure, most: number): Figure[] {
  const earlier = seen.filter((figure) => timeOf(figure) < timeOf(latest));
  return [...(earlier.length < most ? earlier : earlier.filter((_, i) => i % 2 === 0)), latest];
}
