/** The usual boundary conditions, written for a species in the coefficients of its own equation. */

import { addParameters, applied, equationOf, keysOf, spanOf } from "./toml";

export const BOUNDARIES = {
  unset: "not given",
  closed: "no flux",
  hostile: "hostile: zero there",
  robin: "leaky (Robin)",
  river: "river: closed inflow, free outflow",
  fatal: "river: closed inflow, hostile outflow",
  danckwerts: "reactor: fed inflow (Danckwerts)",
  other: "as written",
} as const;
export type BoundaryChoice = keyof typeof BOUNDARIES;

/** These have an upstream end, and so need an interval. */
export const WITH_A_FLOW: BoundaryChoice[] = ["river", "fatal", "danckwerts"];

const literal = (text: string) => text.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");

/** The sign and the factor of the one term that is a plain multiple of a derivative, as `d` is in `d*lap(u)`. */
function coefficient(equation: string, derivative: string): { isAdded: boolean; factor: string } | null {
  const term = new RegExp(`(^|[-+])\\s*((?:[\\w.]+[*/])*)(?:${derivative})((?:[*/][\\w.]+)*)\\s*(?=$|[-+])`, "g");
  const isOutermost = (before: string) => before.split("(").length === before.split(")").length;
  const [match, second] = [...equation.matchAll(term)];
  if (!match || second || !isOutermost(equation.slice(0, match.index)) || /\de$/i.test(equation.slice(0, match.index)))
    return null;
  const [, sign, before = "", after = ""] = match;
  return { isAdded: sign !== "-", factor: `${before}1${after}`.replace(/\*1(?=$|[*/])|^1\*/, "") };
}

interface Written {
  entry: string;
  /** Values for the parameters that the model does not have yet. */
  values?: Record<string, number>;
}

function written(text: string, u: string, choice: BoundaryChoice): Written | null {
  const [equation, name] = [equationOf(text, u), literal(u)];
  const [d, q] = [`lap\\(${name}\\)|${name}_xx`, `${name}_x`].map((derivative) => coefficient(equation, derivative));
  const ends = (inflow: string, outflow: string) => {
    const [left, right] = q?.isAdded ? [outflow, inflow] : [inflow, outflow];
    return `{ left = "${left}", right = "${right}" }`;
  };
  const times = (factor: string) => (factor === "1" ? "" : `${factor}*`);
  const [leak, feed] = [`b_${u}`, `${u}_in`];
  switch (choice) {
    case "closed":
      return { entry: '"no-flux"' };
    case "hostile":
      return { entry: `"${u} = 0"` };
    case "robin":
      return { entry: `"dn(${u}) + ${leak}*${u} = 0"`, values: { [leak]: 1 } };
    case "river":
      return { entry: ends("no-flux", `${u}_x = 0`) };
    case "fatal":
      return { entry: ends("no-flux", `${u} = 0`) };
    case "danckwerts": {
      const [spread, flow] = d && q ? [times(d.factor), times(q.factor)] : ["", "Pe*"];
      const entry = ends(`${spread}dn(${u}) = ${flow}(${feed} - ${u})`, `${u}_x = 0`);
      return { entry, values: { [feed]: 1, ...(d && q ? {} : { Pe: 1 }) } };
    }
    default:
      return null;
  }
}

function lineOf(text: string, species: string) {
  const [start, end] = spanOf(text, "boundary") ?? [0, 0];
  const pattern = `^[ \\t]*["']?${literal(species)}["']?[ \\t]*=[ \\t]*([^#\\n]*?)([ \\t]*#.*)?$`;
  const match = new RegExp(pattern, "m").exec(text.slice(start, end));
  if (!match) return null;
  const [line, entry = "", remark = ""] = match;
  return { line, entry, remark, from: start + match.index, to: start + match.index + line.length };
}

/** The species whose conditions fit on one line of `[boundary]`, and so can be chosen. */
export function choosableSpecies(text: string): string[] {
  const isSpread = (name: string) =>
    text.includes(`[boundary.${name}]`) || keysOf(text, "boundary").some((key) => key.startsWith(`${name}.`));
  return keysOf(text, "equations").filter((name) => !isSpread(name));
}

export function boundaryOf(text: string, species: string): BoundaryChoice {
  const entry = lineOf(text, species)?.entry.replace(/\s/g, "");
  const choices = Object.keys(BOUNDARIES) as BoundaryChoice[];
  const isIt = (choice: BoundaryChoice) => written(text, species, choice)?.entry.replace(/\s/g, "") === entry;
  return entry === undefined ? "unset" : (choices.find(isIt) ?? "other");
}

/** The text with these conditions on a species. Any that the user wrote stay as a comment. */
export function withBoundary(text: string, species: string, choice: BoundaryChoice): string {
  if (choice === boundaryOf(text, species) || choice === "other") return text;
  const [old, next] = [lineOf(text, species), written(text, species, choice)];
  const isOwn = boundaryOf(text, species) === "other";
  const key = /^\w+$/.test(species) ? species : JSON.stringify(species);
  const remark = isOwn ? "" : (old?.remark ?? "");
  const lines = [isOwn && `# ${old?.line}`, next ? `${key} = ${next.entry}${remark}` : remark.trim()];
  const insert = lines.map((line) => (line ? `\n${line}` : "")).join("");
  const table = spanOf(text, "boundary");
  const end = text.slice(0, (table ?? spanOf(text, "domain"))?.[1]).trimEnd().length;
  const changed = old
    ? applied(text, { from: old.from - 1, to: old.to, insert })
    : applied(text, { from: end, insert: table ? insert : `\n\n[boundary]${insert}` });
  return applied(changed, addParameters(changed, next?.values ?? {}));
}
