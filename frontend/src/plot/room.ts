/** The pixels that a figure of a fixed size may take. The server lays it out to fit them. */

import type { RefObject } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";

/** Widths are rounded down, and must have held for a moment, so that a window being resized asks for few figures. */
const STEP = 20;
const SETTLING_MS = 250;
const NARROWEST = 200;
const WIDEST = 4000;
/** What the bars above a main figure and the controls under it take of the window's height. */
const AROUND = 290;
const LEAST_HEIGHT = 340;

export type Room = { width: number; height: number };

export function useRoom(stage: RefObject<HTMLElement | null>, isWanted: boolean, isMain: boolean): Room | undefined {
  const [room, setRoom] = useState<Room>();
  useLayoutEffect(() => {
    const element = stage.current;
    if (!element || !isWanted) return;
    const rounded = (pixels: number, least: number) => Math.min(Math.max(pixels - (pixels % STEP), least), WIDEST);
    function measure(): void {
      const width = rounded(element?.clientWidth ?? 0, NARROWEST);
      const height = isMain ? rounded(innerHeight - AROUND, LEAST_HEIGHT) : LEAST_HEIGHT;
      setRoom((old) => (old?.width === width ? old : { width, height }));
    }
    measure();
    let timer: ReturnType<typeof setTimeout> | undefined;
    const observer = new ResizeObserver(() => {
      clearTimeout(timer);
      timer = setTimeout(measure, SETTLING_MS);
    });
    observer.observe(element);
    return () => {
      clearTimeout(timer);
      observer.disconnect();
    };
  }, [isWanted, isMain]);
  return isWanted ? room : undefined;
}
