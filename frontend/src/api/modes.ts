/** Small pictures of modes. Those that one rendering asks for are fetched together, and each only once. */

import { type Signal, signal } from "@preact/signals";
import type { ModeLabel } from "../state/modes";
import { fetchJson } from "./http";
import type { Schemas } from "./types";

type ModePicture = Schemas["ModePicture"];

const AT_ONCE = 32;
/** The server has no picture of a finer mode. */
const FINEST = 24;

const known = new Map<string, Signal<string | null>>();
let wanted: { kind: string; mode: ModeLabel; picture: Signal<string | null> }[] = [];

export function fetchModes(kind: string, modes: ModeLabel[]): Promise<ModePicture[]> {
  return fetchJson(`modes/${kind}?${modes.map((mode) => `mode=${mode}`).join("&")}`);
}

function fetchWanted(): void {
  while (wanted[0]) {
    const { kind } = wanted[0];
    const batch = wanted.filter((one) => one.kind === kind).slice(0, AT_ONCE);
    wanted = wanted.filter((one) => !batch.includes(one));
    const modes = batch.map(({ mode }) => mode);
    fetchModes(kind, modes).then(
      (found) => batch.map(({ picture }, i) => (picture.value = found[i]?.picture ?? null)),
      // A mode without its picture is still named.
      () => {},
    );
  }
}

/** Null until it has come, and where there is none. */
export function modePicture(kind: string, mode: ModeLabel): string | null {
  const fitsDomain = kind !== "point" && (kind === "ring" || kind.endsWith("interval")) === (typeof mode === "number");
  if (!fitsDomain || Math.max(...[mode].flat()) > FINEST) return null;
  let picture = known.get(`${kind} ${mode}`);
  if (!picture) {
    picture = signal(null);
    known.set(`${kind} ${mode}`, picture);
    if (wanted.push({ kind, mode, picture }) === 1) setTimeout(fetchWanted);
  }
  return picture.value;
}
