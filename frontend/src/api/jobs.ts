/** One analysis from its request to its answer. */

import { type Call, call, callJson, Problem, type Reply } from "./http";
import { type Outlet, pause } from "./latest";
import { hold } from "./tickets";
import type { Analysis, RequestOf, ResultOf, Schemas } from "./types";

/** Short, so that a browser's six connections are never all taken for long by jobs that it merely watches. */
const WAIT_SECONDS = 0.3;
const FULL_QUEUE_MS = 2000;

/** Arrays that reach the page only inside figures. */
const OMITTED: Partial<Record<Analysis, string>> = {
  map: "verdict,unstable_roots,leading_mode",
  simulation: "values,amplitudes,detail,film,detail_film,probes",
  scan: "growth",
  phase_plane: "nullclines,flow,manifolds",
};
/** Those whose answer so far can be clicked on, and is not only drawn. */
const READ_WHILE_RUNNING: Analysis[] = ["atlas", "diagram"];

export interface Answer<A extends Analysis = Analysis> {
  analysis: A;
  request: RequestOf<A>;
  id: string;
  /** Counts the previews of a running job; 0 once it is done. */
  preview: number;
  result?: ResultOf<A>;
  /** When the reader made the change that led to it, on the clock of `performance`. */
  askedAt?: number;
  /** A quick stand-in for the answer that was asked for. */
  coarse?: boolean;
}

type Status = Schemas["JobStatus"] & { ticket: string };
type Watcher<A extends Analysis> = Pick<Outlet<Answer<A>>, "signal"> & Partial<Outlet<Answer<A>>>;

async function submit<A extends Analysis>(analysis: A, request: RequestOf<A>, watcher: Watcher<A>): Promise<Answer<A>> {
  const { signal, report, show } = watcher;
  const query = { wait: WAIT_SECONDS, omit: OMITTED[analysis] };
  let reply = await callJson<unknown>(analysis, { method: "POST", body: request, query, signal });
  const { id, ticket } = reply.content as Status;
  const release = reply.status === 202 ? hold(id, ticket, signal) : undefined;
  try {
    for (let seen = 0; reply.status === 202; ) {
      const { state, progress, message, preview } = reply.content as Status;
      report?.({ fraction: progress, message: message || (state === "queued" ? "Waiting for a worker" : "") });
      if (show && preview > seen) {
        seen = preview;
        const soFar = READ_WHILE_RUNNING.includes(analysis)
          ? await callJson<ResultOf<A>>(`jobs/${id}/preview`, { signal })
          : undefined;
        show({ analysis, request, id, preview, result: soFar?.status === 200 ? soFar.content : undefined });
      }
      reply = await callJson(`jobs/${id}/result`, { query, signal });
    }
  } finally {
    release?.();
  }
  return { analysis, request, id, preview: 0, result: reply.content as ResultOf<A> };
}

function isLost(error: unknown): boolean {
  return error instanceof Problem && (error.status === 404 || error.status === 410);
}

/** A job that the server has lost is asked for again, and one that finds the queue full waits its turn. */
export async function runJob<A extends Analysis>(analysis: A, request: RequestOf<A>, watcher: Watcher<A>) {
  for (let losses = 0; ; ) {
    try {
      return await submit(analysis, request, watcher);
    } catch (error) {
      if (error instanceof Problem && error.status === 429) {
        watcher.report?.({ fraction: 0, message: `${error.message} Trying again.` });
        await pause(FULL_QUEUE_MS, watcher.signal);
      } else if (!isLost(error) || ++losses > 2) {
        throw error;
      }
    }
  }
}

/** A figure or an export of an answer, which is computed anew if it has expired. A preview is not. */
export async function callOn<T>(
  answer: Answer,
  path: string,
  options: Call,
  read: (response: Response) => Promise<T>,
): Promise<Reply<T>> {
  try {
    return await call(`jobs/${answer.id}/${path}`, options, read);
  } catch (error) {
    if (!isLost(error) || answer.preview) throw error;
    const signal = options.signal ?? new AbortController().signal;
    const { id } = await runJob(answer.analysis, answer.request, { signal });
    return call(`jobs/${id}/${path}`, options, read);
  }
}
