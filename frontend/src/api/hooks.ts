/** Answers and figures as the state of a component. */

import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Figure } from "../plot/figure";
import { ahead, isMoving, lastChange, untilAtRest } from "../state/gesture";
import { theme } from "../state/theme";
import type { Query } from "./http";
import { type Answer, callOn, runJob } from "./jobs";
import { Latest, type Progress, type Snapshot, type Task } from "./latest";
import type { Analysis, RequestOf } from "./types";

export interface Loading<T> {
  value?: T;
  error?: Error;
  progress?: Progress;
  busy: boolean;
  /** Whether `value` answers an earlier wish. */
  stale: boolean;
  stopped: boolean;
  stop(): void;
  retry(): void;
}

/** Run `task` whenever `key` changes; a null key asks for nothing. */
export function useLatest<T>(key: string | null, task: Task<T>): Loading<T> {
  const [snapshot, setSnapshot] = useState<Snapshot<T>>({});
  const [attempt, setAttempt] = useState(0);
  const [stoppedAt, setStoppedAt] = useState<string | null>(null);
  const latest = useMemo(() => new Latest<T>(setSnapshot), []);
  const wish = key === null ? null : `${attempt} ${key}`;
  const stopped = wish !== null && wish === stoppedAt;

  useLayoutEffect(() => (wish === null || stopped ? latest.stop() : latest.want(wish, task)), [wish, stopped]);
  useLayoutEffect(() => () => latest.stop(), [latest]);

  return {
    ...(wish === null ? {} : snapshot),
    busy: wish !== null && !stopped && snapshot.settled !== wish,
    stale: snapshot.shown !== wish,
    stopped,
    stop: () => setStoppedAt(wish),
    retry: () => setAttempt(attempt + 1),
  };
}

export type Job<A extends Analysis = Analysis> = Loading<Answer<A>>;

interface Pace<A extends Analysis> {
  /** Quick enough to be asked for while a slider moves. Other work waits until it rests. */
  quick?: boolean;
  /** A quick version of the request, which is shown first. */
  coarse?: RequestOf<A>;
}

export function useJob<A extends Analysis>(analysis: A, request: RequestOf<A>, pace: Pace<A> = {}): Job<A> {
  const askedAt = lastChange();
  return useLatest(JSON.stringify(request), async (outlet) => {
    const { signal, report } = outlet;
    if (pace.coarse)
      outlet.show({ ...(await ahead(runJob(analysis, pace.coarse, { signal, report }))), askedAt, coarse: true });
    if (!pace.quick && isMoving()) await untilAtRest(signal);
    return { ...(await runJob(analysis, request, outlet)), askedAt };
  });
}

export interface Drawing {
  figure: Figure;
  answer: Answer;
  query: Query;
}

export async function fetchFigure(answer: Answer, name: string, query: Query, signal?: AbortSignal) {
  const reply = await callOn<Figure>(answer, `figures/${name}`, { query, signal }, (response) => response.json());
  return reply.status === 200 ? reply.content : undefined;
}

export function useFigure(answer: Answer | undefined, name: string, options: Query): Loading<Drawing | undefined> {
  const query = { ...options, theme: theme.value };
  const key = answer ? JSON.stringify([answer.id, answer.preview, name, query]) : null;
  const last = useRef<Drawing | undefined>(undefined);
  return useLatest(key, async ({ signal }) => {
    if (!answer) return undefined;
    const fetching = fetchFigure(answer, name, query, signal);
    // A preview goes with its job when that is stopped. The one before it then stays.
    const figure = await (answer.preview
      ? fetching.catch(() => undefined)
      : answer.coarse
        ? ahead(fetching)
        : fetching);
    if (figure) last.current = { figure, answer, query };
    return last.current;
  });
}
