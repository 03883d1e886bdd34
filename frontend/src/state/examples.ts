/** From a request, as an example of the gallery holds it, to the page that shows it. */

import type { Example, Model } from "../api/types";
import { type Axis, blankPage, type ModelChoice, type Page, RUN_KEYS, VIEWS, type View } from "./page";
import { readLink } from "./read-link";
import { kept } from "./records";
import { writeLink } from "./write-link";

interface RequestAxis {
  name: string;
  from: number;
  to: number;
  scale?: string;
  points?: number;
}

type Fields = Partial<Pick<Page, "parameters" | "equilibrium" | "delays" | "conditions" | "free">> & {
  x?: RequestAxis;
  y?: RequestAxis;
  vary?: RequestAxis;
  initial?: Record<string, string | number>;
  starts?: Record<string, string | number>[];
} & Page["run"];

const KEYS_OF_THEIR_OWN = [
  ...["model", "parameters", "equilibrium", "x", "y", "vary", "initial", "starts", "delays", "conditions", "free"],
  ...RUN_KEYS,
];

export function viewOf({ analysis, request = {} }: Example): View {
  if (analysis) return VIEWS.find((view) => view === analysis) ?? "stability";
  if ("x" in request) return "t_end" in request || "starts" in request ? "atlas" : "map";
  if ("vary" in request) return "at" in request || "start" in request ? "diagram" : "scan";
  if ("conditions" in request) return "locate";
  if ("delays" in request) return "crossings";
  return "t_end" in request || "initial" in request ? "simulation" : "stability";
}

function axisOf(axis?: RequestAxis): Axis | null {
  return axis ? { name: axis.name, from: axis.from, to: axis.to, log: axis.scale === "log" } : null;
}

function texts(initial: Record<string, string | number>): Record<string, string> {
  return Object.fromEntries(Object.entries(initial).map(([species, value]) => [species, String(value)]));
}

function uncheckedPage(example: Example): Page {
  const view = viewOf(example);
  const request = example.request ?? {};
  const fields = { ...example.run, ...request } as Fields;
  const { x = fields.vary, y, conditions = [] } = fields;
  const usual = view === "atlas" ? 12 : 200;
  const isRunKey = (key: string) => RUN_KEYS.some((one) => one === key);
  const needsField = (key: string) =>
    !KEYS_OF_THEIR_OWN.includes(key) ||
    (view === "phase_plane" && ["starts", "t_end"].includes(key)) ||
    (key === "tolerance" && view === "diagram") ||
    (key === "conditions" && conditions.some((condition) => "omega" in condition));
  return {
    ...blankPage({ id: "example" }),
    view,
    x: axisOf(x),
    y: axisOf(y),
    points: x?.points || y?.points ? [x?.points ?? usual, y?.points ?? (fields.vary?.points || usual)] : null,
    parameters: fields.parameters ?? {},
    equilibrium: fields.equilibrium ?? {},
    initial: texts(fields.initial ?? {}),
    run: kept(fields as Record<string, number>, isRunKey),
    starts: view === "phase_plane" ? [] : (fields.starts ?? []).map(texts),
    delays: fields.delays ?? [],
    conditions: conditions.map(({ type, mode }) => ({ type, mode: mode ?? 0 })),
    free: fields.free ?? [],
    pins: example.pins ?? [],
    fields: (example.analysis ?? view) === view ? (kept(request, needsField) as Page["fields"]) : {},
  };
}

/** A user's file may hold anything as an example's request. Passing through a link keeps only what a link may hold. */
export function examplePage(model: ModelChoice, example: Example): Page {
  try {
    return { ...readLink(writeLink(uncheckedPage(example)), "").page, model };
  } catch {
    return { ...blankPage(model), view: viewOf(example) };
  }
}

/** A map about a profile takes seconds, and the profile is the first thing to see. A forced model has neither. */
export const firstView = (model: Model): View =>
  model.is_forced ? "simulation" : model.has_profiles && model.dimension === 1 ? "stability" : "map";

/** How a model is first seen: as its first example, if it has one. */
export function firstPage(choice: ModelChoice, model: Model): Page {
  const [example] = model.examples;
  return example ? examplePage(choice, example) : { ...blankPage(choice), view: firstView(model) };
}
