/** The text in the editor. A link holds only a model without faults; this keeps the rest across a reload. */

import { computed } from "@preact/signals";
import { textOf } from "../state/models";
import { type ModelChoice, modelKey } from "../state/page";
import { remembered } from "../state/storage";

export const BLANK_MODEL = `title = "My model"

[equations]  # the right side of d/dt, for each species
u = "d*lap(u) + r*u*(1 - u(t - tau))"

[parameters]
r = 1
tau = 1.8
d = 0.1

[domain]  # leave it out for a model without space
length = "pi"
`;

interface Draft {
  /** The model that the page showed while this was typed. */
  base: string;
  text: string;
}

/** Each tab has its own draft, and a new tab can take up the last one from any. */
const ofThisTab = remembered("draft", "sessionStorage");
const ofAnyTab = remembered("draft");

export const draft = computed((): Draft | null => {
  try {
    const { base, text } = JSON.parse(ofThisTab.value ?? ofAnyTab.value ?? "");
    return typeof base === "string" && typeof text === "string" ? { base, text } : null;
  } catch {
    return null;
  }
});

export function keepDraft(model: ModelChoice, text: string): void {
  ofThisTab.value = ofAnyTab.value = JSON.stringify({ base: modelKey(model), text });
}

export function textBeingEdited(model: ModelChoice): string {
  return draft.value?.base === modelKey(model) ? draft.value.text : textOf(model);
}
