/** Everything that a link holds. The page shows a function of this and nothing else. */

import type { ModeLabel } from "./modes";

export const VIEWS = [
  "map",
  "scan",
  "diagram",
  "planforms",
  "sweep",
  "simulation",
  "phase_plane",
  "atlas",
  "stability",
  "crossings",
  "locate",
  "compare",
  "gallery",
  "published",
] as const;
export type View = (typeof VIEWS)[number];

const SPECIAL_TYPES = ["bogdanov-takens", "cusp", "zero-hopf", "bautin", "degenerate-turing"] as const;
export const CONDITION_TYPES = ["hopf", "turing", "fold", "transcritical", "pitchfork", ...SPECIAL_TYPES] as const;

/** A special point frees two parameters. The second comes after those of all the conditions. */
export function freeCount(conditions: Condition[]): number {
  return conditions.length + Number(conditions.some(({ type }) => SPECIAL_TYPES.some((special) => special === type)));
}
export const WAVENUMBER = "wavenumber";

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };
export type Numbers = Record<string, number>;
export type Texts = Record<string, string>;

/** A built-in model, or the text of the user's own file. */
export type ModelChoice = { id: string } | { toml: string };

export interface Axis {
  name: string;
  from: number;
  to: number;
  log: boolean;
}

export interface Pin {
  label: string;
  parameters: Numbers;
}

export interface Condition {
  type: (typeof CONDITION_TYPES)[number];
  mode: ModeLabel;
}

export const RUN_KEYS = ["t_end", "seed", "tolerance", "frames", "film"] as const;
export type Run = Partial<Record<(typeof RUN_KEYS)[number], number>>;

/** How a result is drawn. None of these changes what the view's analysis is asked. */
export interface Look {
  figure?: string;
  species?: string;
  against?: string;
  cells?: "verdict" | "count" | "mode";
  curves?: "all" | "boundary" | "none";
  coexisting?: "show";
  window?: "all" | "end";
  measure?: "extremes" | "period";
  mode?: ModeLabel;
  position?: number;
  position_y?: number;
  /** That of a field or a power spectrum; undefined is the end of the run. */
  time?: number;
  times?: number[];
  colours?: "run" | "frame";
  /** Whether a field has a picture for every species, and not only for `species`. */
  panels?: "all";
  branch?: number;
  point?: number;
}

export interface Page {
  model: ModelChoice;
  view: View;
  x: Axis | null;
  y: Axis | null;
  points: [number, number] | null;
  /** Only those that differ from the model's own. */
  parameters: Numbers;
  equilibrium: Numbers;
  /** Where on the axes `equilibrium` was chosen, once the current point has moved away from there. */
  anchor: Numbers;
  initial: Texts;
  run: Run;
  starts: Texts[];
  delays: string[];
  conditions: Condition[];
  free: string[];
  pins: Pin[];
  /** Further fields of the request of this view's analysis. */
  fields: Record<string, Json>;
  look: Look;
  editing: boolean;
}

export function blankPage(model: ModelChoice): Page {
  return {
    model,
    view: "map",
    x: null,
    y: null,
    points: null,
    parameters: {},
    equilibrium: {},
    anchor: {},
    initial: {},
    run: {},
    starts: [],
    delays: [],
    conditions: [],
    free: [],
    pins: [],
    fields: {},
    look: {},
    editing: false,
  };
}

export function modelKey(model: ModelChoice): string {
  return "id" in model ? `id:${model.id}` : `toml:${model.toml}`;
}

export function isInterval(axis: Axis): boolean {
  return axis.from < axis.to && (!axis.log || axis.from > 0);
}
