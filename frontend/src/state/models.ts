/** What the server has said about models: the built-in ones, and the texts checked lately. */

import { signal } from "@preact/signals";
import { fetchJson } from "../api/http";
import type { Check, Model } from "../api/types";
import type { ModelChoice } from "./page";

const REMEMBERED_TEXTS = 20;

export const catalogue = signal<Model[] | null>(null);
const checks = signal(new Map<string, Check>());

function failed(detail: string): Check {
  const fault = { detail, where: null, position: null, length: null, line: null, column: null, unknown_name: null };
  return { ok: false, description: null, latex: [], errors: [fault], warnings: [], pasted: false };
}

/** Undefined until the server has answered. */
export function checkOf(model: ModelChoice): Check | undefined {
  if ("toml" in model) return checks.value.get(model.toml);
  if (!catalogue.value) return undefined;
  const description = catalogue.value.find(({ id }) => id === model.id);
  if (!description) return failed(`This server has no model called “${model.id}”. Choose one from the list.`);
  return { ok: true, description, latex: description.latex, errors: [], warnings: description.warnings, pasted: false };
}

export async function checkText(text: string, signal?: AbortSignal): Promise<Check> {
  try {
    return await fetchJson<Check>("models/check", { method: "POST", body: { text }, signal });
  } catch (error) {
    signal?.throwIfAborted();
    return failed((error as Error).message);
  }
}

export function rememberCheck(text: string, check: Check): void {
  const others = [...checks.peek()].filter(([other]) => other !== text).slice(1 - REMEMBERED_TEXTS);
  checks.value = new Map([...others, [text, check]]);
}

/** The models of one paper stand together, and the papers with the most examples come first. */
export async function loadCatalogue(): Promise<void> {
  const models = await fetchJson<Model[]>("models?dimensions=2&habitats=true");
  const weight = ({ source }: Model) =>
    models.reduce((sum, other) => sum + (other.source === source ? other.examples.length : 0), 0);
  catalogue.value = models.toSorted((a, b) => weight(b) - weight(a));
}

/** A built-in model's text without its examples, which would make every link to an edited copy very long. */
export function textOf(choice: ModelChoice): string {
  if ("toml" in choice) return choice.toml;
  const [text = ""] = (checkOf(choice)?.description?.toml ?? "").split(/^\[\[examples\]\]/m);
  return `${text.trimEnd()}\n`;
}
