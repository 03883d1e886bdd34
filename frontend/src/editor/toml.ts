/** The few edits that the editor makes to a model file by itself. They work on text that does not parse yet. */

export interface Insertion {
  from: number;
  insert: string;
}

export interface Edit extends Insertion {
  to: number;
}

export function applied(text: string, { from, to = from, insert }: Insertion & Partial<Edit>): string {
  return text.slice(0, from) + insert + text.slice(to);
}

/** Where the entries of a table begin and end. Conditions that were set aside in comments belong to none. */
export function spanOf(text: string, table: string): [number, number] | null {
  const header = new RegExp(`^[ \\t]*\\[[ \\t]*${table}[ \\t]*\\].*$`, "m").exec(text);
  if (!header) return null;
  const start = header.index + header[0].length;
  const next = text.slice(start).search(/^[ \t]*\[|^# \[boundary\]/m);
  return [start, next < 0 ? text.length : start + next];
}

export function keysOf(text: string, table: string): string[] {
  const entries = text.slice(...(spanOf(text, table) ?? [0, 0]));
  return [...entries.matchAll(/^[ \t]*["']?([^\s"'=#]+)["']?[ \t]*=/gm)].map((match) => match[1] ?? "");
}

/** Add the names that are not parameters yet at the end of that table, which is made if there is none. */
export function addParameters(text: string, values: Record<string, number>): Insertion {
  const known = keysOf(text, "parameters");
  const lines = Object.entries(values)
    .filter(([name]) => !known.includes(name))
    .map(([name, value]) => `\n${/^\w+$/.test(name) ? name : JSON.stringify(name)} = ${value}`)
    .join("");
  const table = spanOf(text, "parameters");
  const from = text.slice(0, table?.[1]).trimEnd().length;
  return { from, insert: table || !lines ? lines : `\n\n[parameters]${lines}` };
}

const EQUATION = /^[ \t]*["']?([^\s"'=#]+)["']?[ \t]*=[ \t]*(["'])(.*?)\2/gm;

export function equationOf(text: string, species: string): string {
  const entries = text.slice(...(spanOf(text, "equations") ?? [0, 0]));
  return [...entries.matchAll(EQUATION)].find((match) => match[1] === species)?.[3] ?? "";
}

export interface Slot {
  species: string;
  at: number;
  /** The expression up to `at`. */
  before: string;
}

/** The cursor, if it is inside an expression; else the end of the equation on its line, or of the last one before it. */
export function slotFor(text: string, cursor: number): Slot | null {
  const [start, end] = spanOf(text, "equations") ?? [0, 0];
  const equations = [...text.slice(start, end).matchAll(EQUATION)];
  const match = equations.findLast(({ index }) => start + index <= cursor) ?? equations[0];
  if (!match) return null;
  const [whole, species = "", , expression = ""] = match;
  const close = start + match.index + whole.length - 1;
  const open = close - expression.length;
  const at = cursor >= open && cursor <= close ? cursor : close;
  return { species, at, before: text.slice(open, at) };
}
