/** Work of which only the latest wish counts: a slider's map, a figure, the check of a text being typed. */

export interface Progress {
  fraction: number;
  message: string;
}

/** Through this a task shows what it has so far. Once `signal` is aborted, nothing passes. */
export interface Outlet<T> {
  signal: AbortSignal;
  show(value: T): void;
  report(progress: Progress): void;
}

export type Task<T> = (outlet: Outlet<T>) => Promise<T>;

export interface Snapshot<T> {
  /** The last value shown, which may answer an earlier wish. */
  value?: T;
  /** The wish that `value` answers. */
  shown?: string;
  /** The wish whose task has ended. */
  settled?: string;
  error?: Error;
  progress?: Progress;
}

/**
 * How long a task that has shown nothing yet may hold up a newer one. Were it dropped at once, a slider that moves
 * faster than the server answers would never see an answer.
 */
const GRACE_MS = 250;

export class Latest<T> {
  private snapshot: Snapshot<T> = {};
  private running?: AbortController;
  private protectedUntil = 0;
  private waiting?: { key: string; task: Task<T> };
  private timer?: ReturnType<typeof setTimeout>;

  constructor(private readonly publish: (snapshot: Snapshot<T>) => void) {}

  want(key: string, task: Task<T>): void {
    this.waiting = { key, task };
    clearTimeout(this.timer);
    const delay = this.protectedUntil - performance.now();
    if (delay > 0) this.timer = setTimeout(() => this.startWaiting(), delay);
    else this.startWaiting();
  }

  stop(): void {
    clearTimeout(this.timer);
    this.running?.abort();
    this.waiting = undefined;
    this.protectedUntil = 0;
  }

  private update(change: Snapshot<T>): void {
    this.snapshot = { ...this.snapshot, ...change };
    this.publish(this.snapshot);
  }

  private startWaiting(): void {
    if (!this.waiting) return;
    const { key, task } = this.waiting;
    this.stop();
    this.running = new AbortController();
    this.protectedUntil = performance.now() + GRACE_MS;
    if (this.snapshot.settled !== undefined || this.snapshot.progress) {
      this.update({ settled: undefined, progress: undefined });
    }

    const { signal } = this.running;
    const deliver = (change: Snapshot<T>) => {
      if (signal.aborted) return;
      this.update(change);
      this.protectedUntil = 0;
      this.startWaiting();
    };
    const outlet: Outlet<T> = {
      signal,
      show: (value) => deliver({ value, shown: key, error: undefined }),
      report: (progress) => deliver({ progress }),
    };
    task(outlet).then(
      (value) => deliver({ value, shown: key, settled: key, error: undefined, progress: undefined }),
      (error: Error) => deliver({ value: undefined, shown: undefined, settled: key, error, progress: undefined }),
    );
  }
}

export function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abort = () => {
      clearTimeout(timer);
      reject(signal.reason);
    };
    const timer = setTimeout(() => {
      signal.removeEventListener("abort", abort);
      resolve();
    }, milliseconds);
    signal.addEventListener("abort", abort, { once: true });
  });
}
