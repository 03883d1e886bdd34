/** The window and the starts of a phase plane, which the link holds as fields of its request. */

import { setField } from "../../state/actions";
import type { Numbers, Page } from "../../state/page";
import { page } from "../../state/store";

export type Ends = [number, number];

/** More trajectories would hide each other, so the oldest makes way. */
const MOST_STARTS = 12;

const isRecord = (value: unknown) => typeof value === "object" && value !== null && !Array.isArray(value);

/** A link may hold anything in a field. The server says what is wrong with it, and here it counts as empty. */
export function startsOf({ fields: { starts } }: Page): Numbers[] {
  return Array.isArray(starts) ? (starts.filter(isRecord) as Numbers[]) : [];
}

export function setStarts(starts: Numbers[]): void {
  setField("starts", starts.length ? starts.slice(-MOST_STARTS) : undefined);
}

export function setWindow(ends: Record<string, Ends>): void {
  const { window } = page.peek().fields;
  setField("window", { ...(isRecord(window) ? (window as Record<string, Ends>) : {}), ...ends });
}
