/** The domains that the editor offers, and the change of a model's text to one of them. */

import { spanOf } from "./toml";

export const DOMAINS = ["none", "interval", "rectangle", "torus", "disk"] as const;
export type DomainChoice = (typeof DOMAINS)[number];

const FIELD = /^[ \t]*(length|width|radius|periodic)[ \t]*=[ \t]*("[^"\n]*"|'[^'\n]*'|[^\s#]+)/gm;

function fieldsOf(text: string): Record<string, string | undefined> {
  const table = text.slice(...(spanOf(text, "domain") ?? [0, 0]));
  return Object.fromEntries([...table.matchAll(FIELD)].map(([, key, value]) => [key, value]));
}

export function domainOf(text: string): DomainChoice {
  const { length, width, radius, periodic } = fieldsOf(text);
  if (radius) return "disk";
  if (width) return periodic === "true" ? "torus" : "rectangle";
  return length ? "interval" : "none";
}

/** The edit that gives the text this domain, with the sizes that it has unless a `size` is given. */
export function domainEdit(
  text: string,
  kind: DomainChoice,
  size?: string,
): { from: number; to: number; insert: string } {
  const { radius, length = radius ?? '"pi"', width = length } = size ? { length: size } : fieldsOf(text);
  const sides = `\nlength = ${length}\nwidth = ${width}`;
  const entries = {
    none: "",
    interval: `\nlength = ${length}`,
    rectangle: sides,
    torus: `${sides}\nperiodic = true`,
    disk: `\nradius = ${length}`,
  }[kind];
  const span = spanOf(text, "domain");
  const to = text.slice(0, span?.[1]).trimEnd().length;
  if (!span) return { from: to, to, insert: entries && `\n\n[domain]${entries}` };
  const header = text.lastIndexOf("\n", span[0] - 1) + 1;
  return { from: entries ? Math.min(span[0], to) : text.slice(0, header).trimEnd().length, to, insert: entries };
}
