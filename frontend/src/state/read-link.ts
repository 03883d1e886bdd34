/** From a link to the state of the page. What cannot be read is reported, and the rest is kept. */

import { readConstant } from "./constant";
import { unpackModel } from "./fragment";
import { readMode } from "./modes";
import {
  type Axis,
  blankPage,
  CONDITION_TYPES,
  type Condition,
  isInterval,
  type Look,
  type Page,
  type Pin,
  RUN_KEYS,
  VIEWS,
} from "./page";
import { withEntry } from "./records";

export const FORMAT = "1";
const MAX_STARTS = 100;

export interface ReadLink {
  /** Its model has an empty id if the link names none. */
  page: Page;
  problems: string[];
}

function expect<T>(value: T | null | undefined | false): T {
  if (value === null || value === undefined || value === false) throw new SyntaxError("Unreadable.");
  return value;
}

const number = (text = "") => expect(readConstant(text));
const name = (text = "") => expect(text !== "" && text);
const index = (text = "") => expect(/^\d{1,9}$/.test(text) && Number(text));
const field = (text: string) => expect(/^[a-z][a-z_]*$/.test(text) && text !== "model" && text);
const list = (text: string) => text.split(",").map((entry) => name(entry));
const oneOf = <const T extends string>(choices: readonly T[], text = ""): T =>
  expect(choices.find((one) => one === text));

function axis(text: string): Axis {
  const [parameter, from, to, ...scale] = text.split(":");
  const log = oneOf(["", "linear", "log"], scale.join(":")) === "log";
  const read = { name: name(parameter), from: number(from), to: number(to), log };
  return expect(isInterval(read) && read);
}

function pin(text: string): Pin {
  const colon = text.lastIndexOf(":");
  const values = text.slice(colon + 1);
  const pairs = (values ? values.split(",") : []).map((pair) => pair.split("="));
  return {
    label: name(text.slice(0, Math.max(colon, 0))),
    parameters: Object.fromEntries(pairs.map(([key, value]) => [name(key), number(value)])),
  };
}

function condition(text: string): Condition {
  const [type, ...mode] = text.split(":");
  return { type: oneOf(CONDITION_TYPES, type), mode: expect(readMode(mode.join(":"))) };
}

function pair(text: string): [number, number] {
  const [first, second = first] = text.split(",");
  return [index(first), index(second)];
}

const LOOKS: { [Key in keyof Required<Look>]: (text: string) => Look[Key] } = {
  figure: name,
  species: name,
  against: name,
  cells: (text) => oneOf(["verdict", "count", "mode"], text),
  curves: (text) => oneOf(["all", "boundary", "none"], text),
  coexisting: (text) => oneOf(["show"], text),
  window: (text) => oneOf(["all", "end"], text),
  measure: (text) => oneOf(["extremes", "period"], text),
  mode: (text) => expect(readMode(text)),
  position: number,
  position_y: number,
  time: number,
  times: (text) => list(text).map(number),
  panels: (text) => oneOf(["all"], text),
  colours: (text) => oneOf(["run", "frame"], text),
  branch: index,
  point: index,
};

const PLAIN: Record<string, (text: string, page: Page) => Partial<Page>> = {
  v: () => ({}),
  model: (text) => ({ model: { id: name(text) } }),
  view: (text) => ({ view: oneOf(VIEWS, text) }),
  x: (text) => ({ x: axis(text) }),
  y: (text) => ({ y: axis(text) }),
  points: (text) => ({ points: pair(text) }),
  delays: (text) => ({ delays: list(text) }),
  conditions: (text) => ({ conditions: list(text).map(condition) }),
  free: (text) => ({ free: list(text) }),
  pin: (text, page) => ({ pins: [...page.pins, pin(text)] }),
  edit: (text) => ({ editing: oneOf(["yes", "no"], text) === "yes" }),
};

function start(key: string, text: string, page: Page): Partial<Page> {
  const [place, species] = key.split(".");
  const count = index(place);
  expect(count >= 1 && count <= MAX_STARTS);
  const starts = Array.from({ length: Math.max(count, page.starts.length) }, (_, i) => page.starts[i] ?? {});
  if (species === undefined) return { starts };
  return { starts: starts.map((one, i) => (i === count - 1 ? withEntry(one, name(species), name(text)) : one)) };
}

const PREFIXED: Record<string, (key: string, text: string, page: Page) => Partial<Page>> = {
  p: (key, text, page) => ({ parameters: withEntry(page.parameters, key, number(text)) }),
  eq: (key, text, page) => ({ equilibrium: withEntry(page.equilibrium, key, number(text)) }),
  anchor: (key, text, page) => ({ anchor: withEntry(page.anchor, key, number(text)) }),
  init: (key, text, page) => ({ initial: withEntry(page.initial, key, name(text)) }),
  o: (key, text, page) => ({ fields: withEntry(page.fields, field(key), JSON.parse(text)) }),
  start,
};

/** What mail programs and social networks add to a link. */
const TRACKING = /^(utm_.*|fbclid|gclid)$/;

function entry(key: string, text: string, page: Page): Partial<Page> {
  if (TRACKING.test(key)) return {};
  if (Object.hasOwn(PLAIN, key)) return expect(PLAIN[key])(text, page);
  if (Object.hasOwn(LOOKS, key)) return { look: { ...page.look, [key]: LOOKS[key as keyof Look](text) } };
  if (RUN_KEYS.some((one) => one === key)) return { run: { ...page.run, [key]: number(text) } };
  const [prefix = "", ...rest] = key.split(".");
  return expect(Object.hasOwn(PREFIXED, prefix) && PREFIXED[prefix])(name(rest.join(".")), text, page);
}

function shortened(text: string): string {
  return text.length > 60 ? `${text.slice(0, 60)}…` : text;
}

export function readLink(search: string, hash: string): ReadLink {
  const query = new URLSearchParams(search);
  const problems: string[] = [];
  const unread: string[] = [];
  let page = blankPage({ id: "" });
  for (const [key, text] of query) {
    try {
      page = { ...page, ...entry(key, text, page) };
    } catch {
      unread.push(`“${shortened(text ? `${key}=${text}` : key)}”`);
    }
  }

  const format = query.get("v") ?? FORMAT;
  if (format !== FORMAT) {
    problems.push(`This link is in format ${shortened(format)}, and this server reads format ${FORMAT}.`);
  }
  if (unread.length) {
    problems.push(`This link is damaged or cut off: ${unread.slice(0, 5).join(", ")} could not be read.`);
  }
  const keys = [...query.keys()].filter((key) => key !== "v" && !TRACKING.test(key));
  if (!query.has("view") && keys.some((key) => key !== "model")) {
    problems.push("This link names no view, so it may have been cut off.");
    if (page.x && !page.y) page.view = "scan";
  }

  const packed = /^#m(?:=(.*))?$/s.exec(hash);
  if (packed) {
    const { toml, whole } = unpackModel(packed[1] ?? "");
    page = { ...page, model: { toml }, editing: page.editing || !whole };
    if (!whole) problems.push("The model in this link is cut off or damaged. The editor has what could be read of it.");
  } else if (!query.has("model") && keys.some((key) => key !== "view")) {
    problems.push("This link has no model: it was probably cut off before the “#”. Type or open the model here.");
    page = { ...page, model: { toml: "" }, editing: true };
  }
  return { page, problems };
}
