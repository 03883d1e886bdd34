/** From the state of the page to its link. */

import { packModel } from "./fragment";
import type { Axis, Page, Pin } from "./page";

type Entry = [key: string, value: string | number | number[] | undefined];

/** Separators stay readable. Brackets and stars do not, as chat and mail programs end a link at them. */
function encode(text: string): string {
  return encodeURIComponent(text.toWellFormed())
    .replace(/[!'()*]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`)
    .replaceAll("%3A", ":")
    .replaceAll("%2C", ",");
}

function axis(read: Axis | null): string | undefined {
  return read ? `${read.name}:${read.from}:${read.to}${read.log ? ":log" : ""}` : undefined;
}

function pin({ label, parameters }: Pin): string {
  const values = Object.entries(parameters).map(([name, value]) => `${name}=${value}`);
  return `${label}:${values.join(",")}`;
}

function prefixed(prefix: string, record: Record<string, string | number>): Entry[] {
  return Object.entries(record).map(([key, value]) => [`${prefix}.${key}`, value]);
}

function start(initial: Record<string, string>, i: number): Entry[] {
  const entries = prefixed(`start.${i + 1}`, initial);
  return entries.length ? entries : [[`start.${i + 1}`, "steady"]];
}

/** `view` comes last, so that a link without it is known to be cut off. */
function entries(page: Page): Entry[] {
  return [
    ["model", "id" in page.model ? page.model.id : undefined],
    ["x", axis(page.x)],
    ["y", axis(page.y)],
    ["points", page.points?.join(",")],
    ...prefixed("p", page.parameters),
    ...prefixed("eq", page.equilibrium),
    ...prefixed("anchor", page.anchor),
    ...prefixed("init", page.initial),
    ...Object.entries(page.run),
    ...page.starts.flatMap(start),
    ["delays", page.delays.join(",")],
    ["conditions", page.conditions.map(({ type, mode }) => [type, mode].flat().join(":")).join(",")],
    ["free", page.free.join(",")],
    ...page.pins.map((one): Entry => ["pin", pin(one)]),
    ...Object.entries(page.fields).map(([key, value]): Entry => [`o.${key}`, JSON.stringify(value)]),
    ...(Object.entries(page.look) as Entry[]),
    ["edit", page.editing ? "yes" : undefined],
    ["view", page.view],
  ];
}

/** The link from its `?` on. */
export function writeLink(page: Page): string {
  const query = entries(page)
    .filter(([, value]) => value !== undefined && value !== "")
    .map(([key, value]) => `${encode(key)}=${encode(String(value)).replaceAll("%3D", "=")}`);
  return `?${query.join("&")}${"toml" in page.model ? `#m=${packModel(page.model.toml)}` : ""}`;
}

/** The link to give to someone else, who need not see the editor. */
export function shareableLink(page: Page): string {
  return location.origin + location.pathname + writeLink({ ...page, editing: false });
}
