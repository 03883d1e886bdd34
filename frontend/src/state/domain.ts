/** The domain at the current point. Its sizes may be expressions of parameters, which only the server evaluates. */

import { computed, effect, signal } from "@preact/signals";
import { fetchJson } from "../api/http";
import { Latest } from "../api/latest";
import type { Check } from "../api/types";
import { isEmpty, kept } from "./records";
import { scene } from "./store";

/** The model with the sliders' values in it, if they change the sizes of a domain of two dimensions. */
const resized = computed(() => {
  if (!scene.value || scene.value.model.dimension < 2) return null;
  const { page, model } = scene.value;
  const moved = kept(page.parameters, (name) => model.size_parameters.includes(name));
  const file = { ...model.file, examples: [], parameters: { ...model.file.parameters, ...moved } };
  return isEmpty(moved) ? null : JSON.stringify(file);
});
const evaluated = signal<number[] | undefined>(undefined);

export const domainKind = computed(() => scene.value?.model.domain_kind ?? "point");

export const modeKind = computed(() => scene.value?.model.mode_kind ?? "point");

export const domainSizes = computed(() => (resized.value && evaluated.value) || (scene.value?.model.sizes ?? []));

/** The domain's height over its width. */
export const domainAspect = computed(() => {
  const [length = 1, width = length] = domainSizes.value;
  return width / length;
});

export function followDomain(): void {
  const latest = new Latest<Check>(({ value }) => (evaluated.value = value?.description?.sizes));
  effect(() => {
    const file = resized.value;
    if (file === null) return latest.stop();
    const body = { model: JSON.parse(file) };
    latest.want(file, ({ signal }) => fetchJson<Check>("models/check", { method: "POST", body, signal }));
  });
}
