/** Zooming a view whose axes are parameters changes those axes, so the view is computed anew at full resolution. */

import type { Zoom } from "../plot/figure";
import { zoomedOut, zoomedTo } from "../state/axis";
import { isInterval, type Page } from "../state/page";
import { change, page } from "../state/store";

type Which = "x" | "y";

export function zoomAxes(zoom: Zoom, which: Which[]): void {
  const patch: Partial<Page> = {};
  for (const key of which) {
    const [axis, ends] = [page.peek()[key], zoom[key]];
    const zoomed = axis && ends && zoomedTo(axis, ends);
    if (zoomed && isInterval(zoomed)) patch[key] = zoomed;
  }
  change(patch);
}

export function ZoomOut({ which }: { which: Which[] }) {
  function zoomOut(): void {
    const axes = which.map((key) => [key, page.peek()[key]] as const);
    change(Object.fromEntries(axes.map(([key, axis]) => [key, axis && zoomedOut(axis)])));
  }
  return (
    <button type="button" onClick={zoomOut}>
      Zoom out
    </button>
  );
}
