/** The domains that the editor offers, and the change of a model's text to one of them. */

import { applied, type Edit, spanOf } from "./toml";

export const DOMAINS = ["none", "interval", "ring", "rectangle", "torus", "disk"] as const;
export type DomainChoice = (typeof DOMAINS)[number];

type Fields = Record<string, string | undefined>;

const FIELD = /^[ \t]*(# )?(length|width|radius|periodic|from|to)[ \t]*=[ \t]*("[^"\n]*"|'[^'\n]*'|[^\s#]+)(.*)$/;

/** What the new domain has no use for is `aside` in a comment, and comes back with a domain that has. */
function tableOf(text: string) {
  const [fields, aside, remarks]: [Fields, Fields, Fields] = [{}, {}, {}];
  const others: string[] = [];
  for (const line of text.slice(...(spanOf(text, "domain") ?? [0, 0])).split("\n")) {
    const [, isAside, key = "", value, remark] = FIELD.exec(line) ?? [];
    const isField = key && !(isAside && (!["from", "to", "width"].includes(key) || aside[key]));
    if (isField) (isAside ? aside : fields)[key] = value;
    if (isField) remarks[key === "radius" ? "length" : key] ||= remark;
    else if (line.trim()) others.push(line);
  }
  return { fields, aside, remarks, others };
}

export function domainOf(text: string): DomainChoice {
  const { length, width, radius, periodic, from, to } = tableOf(text).fields;
  if (radius) return "disk";
  if (width) return periodic === "true" ? "torus" : "rectangle";
  if (!(length ?? from ?? to)) return "none";
  return periodic === "true" ? "ring" : "interval";
}

function lengthBetween(from: string, to: string): string {
  const [start, end] = [from, to].map((value) => value.replace(/^["']|["']$/g, ""));
  const length = Number(end) - Number(start);
  if (Number.isFinite(length)) return String(Number(length.toPrecision(15)));
  return start === "0" ? to : `"${end} - (${start})"`;
}

function entriesFor(text: string, kind: DomainChoice, size?: string): string {
  const { fields, aside, remarks, others } = tableOf(text);
  const { from, to, width: typedWidth } = { ...aside, ...fields };
  const between = from && to ? lengthBetween(from, to) : undefined;
  const length = size ?? fields.length ?? fields.radius ?? between ?? '"pi"';
  const width = size ?? typedWidth ?? length;
  const isLine = kind === "interval" || kind === "ring";
  const sizes =
    kind === "disk" ? { radius: length } : !isLine ? { length, width } : length === between ? { from, to } : { length };
  const used: Fields = { ...sizes, periodic: kind === "ring" || kind === "torus" ? "true" : undefined };
  const unused: Fields = { from, to, width: width === length ? undefined : width };
  const line = (key: string, value?: string) => `${key} = ${value}${remarks[key === "radius" ? "length" : key] ?? ""}`;
  return [
    ...Object.entries(used).flatMap(([key, value]) => (value ? line(key, value) : [])),
    ...Object.entries(unused).flatMap(([key, value]) => (value && !used[key] ? `# ${line(key, value)}` : [])),
    ...others,
  ].join("\n");
}

/** The edit that gives the text this domain, with the sizes that it has unless a `size` is given. */
export function domainEdit(text: string, kind: DomainChoice, size?: string): Edit {
  const entries = kind === "none" ? "" : `\n${entriesFor(text, kind, size)}`;
  const span = spanOf(text, "domain");
  const to = text.slice(0, span?.[1]).trimEnd().length;
  if (!span) return { from: to, to, insert: entries && `\n\n[domain]${entries}` };
  const header = text.lastIndexOf("\n", span[0] - 1) + 1;
  return { from: entries ? Math.min(span[0], to) : text.slice(0, header).trimEnd().length, to, insert: entries };
}

export const hasBoundary = (kind: DomainChoice) => ["interval", "rectangle", "disk"].includes(kind);

/** The text on this domain. One without a boundary takes no conditions, which wait in comments until there is one. */
export function withDomain(before: string, kind: DomainChoice): string {
  const text = applied(before, domainEdit(before, kind));
  const table = hasBoundary(kind)
    ? !spanOf(text, "boundary") && /^# \[boundary\].*(\n#(?! \[).*)*/m.exec(text)
    : /^[ \t]*\[[ \t]*boundary[ \t]*\].*(\n+(?![ \t]*(# )?\[).+)*/m.exec(text);
  if (!table) return text;
  const insert = hasBoundary(kind) ? table[0].replace(/^# ?/gm, "") : table[0].replace(/^/gm, "# ");
  return applied(text, { from: table.index, to: table.index + table[0].length, insert });
}
