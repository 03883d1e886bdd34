/** The one state of the page, kept in step with the address bar and the browser's history. */

import { batch, computed, effect, signal } from "@preact/signals";
import { firstPage } from "./examples";
import { fit } from "./fit";
import { noteChange } from "./gesture";
import { catalogue, checkOf, checkText, loadCatalogue, rememberCheck } from "./models";
import { blankPage, type Numbers, type Page } from "./page";
import { readLink } from "./read-link";
import { isEmpty } from "./records";
import { placeOn, type Scene } from "./scene";
import { writeLink } from "./write-link";

/** What the bare address opens on. */
const FIRST_MODEL = "predator-taxis";
/** Browsers refuse to rewrite the address at the pace of a slider. */
const ADDRESS_MS = 150;

const asked = signal<Page>(blankPage({ id: "" }));
const linkProblems = signal<string[]>([]);

const chosen = computed((): Page => {
  const { model, view } = asked.value;
  const first = catalogue.value?.find(({ id }) => id === FIRST_MODEL);
  if (!("id" in model) || model.id || !first) return asked.value;
  return { ...firstPage({ id: FIRST_MODEL }, first), view };
});

export const check = computed(() => checkOf(chosen.value.model));
const fitted = computed(() => check.value?.description && fit(chosen.value, check.value.description));

export const page = computed(() => fitted.value?.page ?? chosen.value);

/** Null until the model is known, and while it has faults. */
export const scene = computed((): Scene | null => {
  const model = check.value?.description;
  return model ? { page: page.value, model } : null;
});

export const notices = computed(() => {
  const missing = (fitted.value?.missing ?? []).slice(0, 10).map((name) => `“${name.slice(0, 40)}”`);
  const notice = `This link names ${missing.join(", ")}, which the model does not have. The rest of it is shown.`;
  return missing.length ? [...linkProblems.value, notice] : linkProblems.value;
});

export function dismissNotices(): void {
  batch(() => {
    linkProblems.value = [];
    asked.value = page.value;
  });
}

let pending: ReturnType<typeof setTimeout> | undefined;

function cancelPendingAddress(): void {
  clearTimeout(pending);
  pending = undefined;
}

function writeAddress(method: "pushState" | "replaceState"): void {
  cancelPendingAddress();
  const link = writeLink(page.peek());
  if (link !== location.search + location.hash) history[method](null, "", link);
}

/** Show another page. The changes of one `gesture` make one step in the browser's history. */
export function go(next: Page, gesture?: string): void {
  const continues = noteChange(gesture);
  if (pending && !continues) writeAddress("replaceState");
  batch(() => {
    if (next.model !== page.peek().model && !gesture) linkProblems.value = [];
    asked.value = next;
  });
  if (continues) pending ??= setTimeout(() => writeAddress("replaceState"), ADDRESS_MS);
  else writeAddress("pushState");
}

/** A map follows the chosen steady state from where it was chosen, however the current point moves afterwards. */
function anchorAfter(patch: Partial<Page>): Numbers {
  const { equilibrium, anchor, x, y } = page.peek();
  const current = scene.peek();
  if (patch.equilibrium || isEmpty(equilibrium)) return {};
  return current && patch.parameters ? { ...placeOn(current, [x, y]), ...anchor } : anchor;
}

export function change(patch: Partial<Page>, gesture?: string): void {
  go({ ...page.peek(), anchor: anchorAfter(patch), ...patch }, gesture);
}

function readAddress(): void {
  cancelPendingAddress();
  noteChange();
  const read = readLink(location.search, location.hash);
  batch(() => {
    asked.value = read.page;
    linkProblems.value = read.problems;
  });
}

export function start(): void {
  readAddress();
  addEventListener("popstate", readAddress);
  loadCatalogue().catch((error: Error) => {
    catalogue.value = [];
    linkProblems.value = [`The built-in models could not be loaded. ${error.message}`];
  });

  const unchecked = computed(() => (!check.value && "toml" in asked.value.model ? asked.value.model.toml : null));
  effect(() => {
    const text = unchecked.value;
    if (text !== null) checkText(text).then((result) => rememberCheck(text, result));
  });

  // Once a model is known, its link gains the defaults that were filled in. That is no step in the history.
  const description = computed(() => check.value?.description);
  effect(() => {
    if (description.value) queueMicrotask(() => writeAddress("replaceState"));
  });
}
