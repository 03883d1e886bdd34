/** Make a page fit its model: drop what the model lacks, and fill in what the view needs. */

import type { Model } from "../api/types";
import { axisNames, usualAxes } from "./axes";
import { inDimension } from "./modes";
import { type Axis, freeCount, type Page, WAVENUMBER } from "./page";
import { kept } from "./records";
import { parameterOf } from "./scene";

type Named = { name: string; symbol: string };

/** The model's own spelling of a name: tau_1 and τ₁ are tau1. */
function spelling(name: string, known: Named[]): string | undefined {
  const bare = (text: string) => text.normalize("NFKC").replaceAll("_", "");
  const alike = (one: Named) => bare(one.name) === bare(name) || bare(one.symbol) === bare(name);
  return (known.find((one) => one.name === name) ?? known.find(alike))?.name;
}

function respelled(page: Page, model: Model, missing: Set<string>): Page {
  const find = (known: Named[]) => (name: string) => {
    const found = spelling(name, known);
    if (found === undefined) missing.add(name);
    return found === undefined ? [] : [found];
  };
  const [parameter, species] = [find(model.parameters), find(model.species)];
  const rekeyed = <T>(record: Record<string, T>, known: typeof parameter) =>
    Object.fromEntries(Object.entries(record).flatMap(([key, value]) => known(key).map((name) => [name, value])));
  const axis = (given: Axis | null) => {
    if (!given || (given.name === WAVENUMBER && model.has_domain)) return given;
    return parameter(given.name).map((name) => ({ ...given, name }))[0] ?? null;
  };
  const shown = (name?: string) => (name === undefined ? undefined : species(name)[0]);
  return {
    ...page,
    x: axis(page.x),
    y: axis(page.y),
    parameters: kept(rekeyed(page.parameters, parameter), (name, value) => value !== parameterOf(model, name)?.value),
    equilibrium: rekeyed(page.equilibrium, species),
    anchor: rekeyed(page.anchor, parameter),
    initial: rekeyed(page.initial, species),
    starts: page.starts.map((start) => rekeyed(start, species)),
    delays: page.delays.flatMap(parameter),
    free: page.free.flatMap(parameter),
    pins: page.pins.map((pin) => ({ ...pin, parameters: rekeyed(pin.parameters, parameter) })),
    conditions: page.conditions.map((one) => ({ ...one, mode: inDimension(one.mode, model.dimension) })),
    look: {
      ...page.look,
      species: shown(page.look.species),
      against: shown(page.look.against),
      mode: page.look.mode === undefined ? undefined : inDimension(page.look.mode, model.dimension),
    },
  };
}

/** As many axes as are `needed`, if the model has that many things to vary. */
export function withAxes(page: Page, model: Model, needed: 1 | 2): Page {
  const allowed = axisNames(model, page.view);
  const fits = (axis: Axis | null, other?: Axis | null): axis is Axis =>
    axis !== null && allowed.includes(axis.name) && axis.name !== other?.name;
  const usual = usualAxes(model);
  const x =
    [page.x, ...(needed === 1 ? [page.y] : [])].find((axis) => fits(axis)) ?? usual.find((axis) => fits(axis, page.y));
  const y = [page.y, ...(needed === 2 ? [...usual.slice(1), ...usual] : [])].find((axis) => fits(axis, x));
  return { ...page, x: x ?? null, y: y ?? null };
}

function withDefaults(page: Page, model: Model): Page {
  const delays = model.parameters.filter((parameter) => parameter.is_delay).map(({ name }) => name);
  switch (page.view) {
    case "map":
      return withAxes(page, model, 2);
    case "scan":
    case "diagram":
    case "planforms":
    case "sweep":
      return withAxes(page, model, 1);
    case "atlas":
      return page.x ? page : { ...page, y: null, points: [1, 1] };
    case "crossings":
      return page.delays.length ? page : { ...page, delays: delays.slice(0, 2) };
    case "locate": {
      const conditions = page.conditions.length
        ? page.conditions
        : [{ type: "hopf" as const, mode: inDimension(0, model.dimension) }];
      const candidates = new Set([...page.free, ...delays, ...axisNames(model, "scan")]);
      return { ...page, conditions, free: [...candidates].slice(0, freeCount(conditions)) };
    }
    default:
      return page;
  }
}

/** `missing` lists the names that the page had and the model has not. */
export function fit(page: Page, model: Model): { page: Page; missing: string[] } {
  const missing = new Set<string>();
  return { page: withDefaults(respelled(page, model, missing), model), missing: [...missing] };
}
