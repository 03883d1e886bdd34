/** A gesture is a run of changes by one control: a slider being moved, the point being dragged, a text being typed. */

import { pause } from "../api/latest";

/** After this long without a change the hand is taken to rest, and slower work begins. */
const REST_MS = 180;
/** After this long the next change starts a new step in the browser's history. */
const BREAK_MS = 1200;

let current: string | undefined;
let changedAt = 0;
let awaited = 0;
let answeredAt = 0;

/** Note a change, and say whether it continues the gesture before it. */
export function noteChange(gesture?: string): boolean {
  const continues = gesture !== undefined && gesture === current && performance.now() - changedAt < BREAK_MS;
  current = gesture;
  changedAt = performance.now();
  return continues;
}

export function lastChange(): number {
  return changedAt;
}

/** Work that the hand is waiting for. However long it takes, slower work does not begin beside it. */
export async function ahead<T>(work: Promise<T>): Promise<T> {
  awaited += 1;
  try {
    return await work;
  } finally {
    awaited -= 1;
    answeredAt = performance.now();
  }
}

/** Whether this gesture, or any if none is named, is under way. */
export function isMoving(gesture = current): boolean {
  const isRecent = awaited > 0 || performance.now() - Math.max(changedAt, answeredAt) < REST_MS;
  return current !== undefined && current === gesture && isRecent;
}

export async function untilAtRest(signal: AbortSignal): Promise<void> {
  while (isMoving()) await pause(REST_MS / 6, signal);
}
