/** Playing the figure of a field. Any other figure passes through as it is. */

import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { type Drawing, useLatest } from "../api/hooks";
import type { Query } from "../api/http";
import { type Answer, callOn, runJob } from "../api/jobs";
import type { Figure } from "../plot/figure";
import { BATCH, FrameCache } from "./frames";
import { indexAt, withFrame, withPreview } from "./showing";

const FRAMES_PER_SECOND = 12;
/** Above this speed frames are skipped, as a browser could not draw them all. */
const FASTEST_FULL = 2;
const MOST_PREVIEWS = 48;

/** The time that a link holds, which is undefined for the end. */
export interface Clock {
  time?: number;
  onRest(time: number | undefined): void;
}

export interface Playback {
  times: number[];
  index: number;
  playing: boolean;
  speed: number;
  seek(index: number): void;
  toggle(): void;
  setSpeed(speed: number): void;
}

/** A job that is being computed anew, because it had expired, is waited for. */
async function fetchFrames(answer: Answer, which: Query, start: number, signal: AbortSignal) {
  const query = { start, count: BATCH, ...which };
  for (;;) {
    const { status, content } = await callOn(answer, "film", { query, signal }, (response) => response.arrayBuffer());
    if (status === 200) return new Uint8Array(content);
    await runJob(answer.analysis, answer.request, { signal });
  }
}

function useFrames(drawing: Drawing | undefined): FrameCache | undefined {
  const answer = drawing?.answer.preview ? undefined : drawing?.answer;
  const count = drawing?.figure.layout.meta.film_t?.length;
  const [species, window] = [drawing?.query.species, drawing?.figure.layout.meta.window];
  const [cache, fetching] = useMemo(() => {
    const stop = new AbortController();
    const fetchFrom = answer && ((start: number) => fetchFrames(answer, { species, window }, start, stop.signal));
    return [fetchFrom && count ? new FrameCache(count, fetchFrom) : undefined, stop] as const;
  }, [answer?.id, count, species, window]);
  useEffect(() => () => fetching.abort(), [fetching]);
  return cache;
}

/** A preview holds only the latest frame, so those that have been seen stand in for the film until it is whole. */
function usePreviews(drawing: Drawing | undefined): Figure[] {
  const seen = useRef({ key: "", figures: [] as Figure[] });
  return useMemo(() => {
    const isLive = drawing?.answer.preview && drawing.figure.layout.meta.film_t;
    const key = isLive ? JSON.stringify([drawing.answer.id, drawing.query]) : "";
    const before = key === seen.current.key ? seen.current.figures : [];
    seen.current = { key, figures: isLive ? withPreview(before, drawing.figure, MOST_PREVIEWS) : [] };
    return seen.current.figures;
  }, [drawing]);
}

export function usePlayback(drawing: Drawing | undefined, clock?: Clock) {
  const [time, setTime] = useState(clock?.time);
  const [playing, setPlaying] = useState(false);
  const [speed, setSpeed] = useState(1);
  const steppedAt = useRef(0);
  const [cache, previews] = [useFrames(drawing), usePreviews(drawing)];
  const times = cache ? (drawing?.figure.layout.meta.film_t ?? []) : previews.map(({ layout }) => layout.meta.t ?? 0);
  const [index, last] = [indexAt(times, time), times.length - 1];

  const key = drawing && cache && index < last ? JSON.stringify([drawing.answer.id, drawing.query, index]) : null;
  const framed = useLatest(key, async () => {
    const frame = await cache?.frame(index, playing);
    return drawing && frame && withFrame(drawing.figure, frame, times[index] ?? 0, drawing.query.colours === "frame");
  });

  function goTo(next: number, rests: boolean): void {
    const chosen = next < last ? times[next] : undefined;
    setTime(chosen);
    setPlaying(!rests);
    if (rests) clock?.onRest(chosen);
  }

  useLayoutEffect(() => setTime(clock?.time), [clock?.time]);
  useLayoutEffect(() => setPlaying(false), [drawing?.answer.id, last < 0, framed.error]);
  useEffect(() => {
    if (!playing || framed.busy) return;
    const step = Math.ceil(speed / FASTEST_FULL);
    const due = steppedAt.current + (1000 * step) / (FRAMES_PER_SECOND * speed);
    const timer = setTimeout(() => {
      steppedAt.current = performance.now();
      goTo(index + step, index + step >= last);
    }, due - performance.now());
    return () => clearTimeout(timer);
  }, [playing, framed.busy, index, speed]);

  const playback: Playback = {
    times,
    index,
    playing,
    speed,
    setSpeed,
    seek: (next) => goTo(next, true),
    toggle: () => goTo(playing || index < last ? index : 0, playing),
  };
  // While a frame is on its way the one before it stays, unless that belongs to a figure that has been replaced.
  const isCurrent = framed.value?.layout.template === drawing?.figure.layout.template;
  return {
    figure: previews[index] ?? ((isCurrent && framed.value) || drawing?.figure),
    playback: times.length ? playback : undefined,
    busy: framed.busy,
    error: framed.error,
  };
}
