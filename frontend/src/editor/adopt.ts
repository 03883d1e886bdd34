/** Showing a newly typed model in place of the one it was typed over. */

import { batch } from "@preact/signals";
import type { Check, Model } from "../api/types";
import { inView } from "../state/actions";
import { firstView } from "../state/examples";
import { fit } from "../state/fit";
import { rememberCheck, textOf } from "../state/models";
import type { Page } from "../state/page";
import { kept } from "../state/records";
import { parameterOf } from "../state/scene";
import { check, go, page } from "../state/store";
import { BLANK_MODEL, keepDraft } from "./draft";

/** A value or a range typed into the file wins over the slider or the axis that was set before. */
function carriedOver(current: Page, before: Model | null | undefined, after: Model): Page {
  if (!before) return current;
  const same = (name: string, key: "value" | "min" | "max") =>
    parameterOf(before, name)?.[key] === parameterOf(after, name)?.[key];
  const axis = (key: "x" | "y") => {
    const old = current[key];
    const parameter = old && parameterOf(after, old.name);
    if (!old || !parameter || (same(old.name, "min") && same(old.name, "max"))) return old;
    return { name: old.name, from: parameter.min, to: parameter.max, log: old.log && parameter.min > 0 };
  };
  return {
    ...current,
    x: axis("x"),
    y: axis("y"),
    parameters: kept(current.parameters, (name) => same(name, "value")),
  };
}

export function adopt(text: string, checked: Check): void {
  const current = page.peek();
  const after = checked.description;
  if (!after || text === textOf(current.model)) return;
  const model = { toml: text };
  const carried = { ...carriedOver(current, check.peek()?.description, after), model };
  const isNew = textOf(current.model) === BLANK_MODEL && current.view === "map";
  const next = fit(isNew ? inView(carried, firstView(after)) : carried, after).page;
  batch(() => {
    rememberCheck(text, checked);
    keepDraft(model, text);
    go(next, "typing");
  });
}
