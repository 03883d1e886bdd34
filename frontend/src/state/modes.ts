/** What a mode is called: a number in one dimension, and a pair in two. */

export type ModeLabel = number | [number, number];

export function modeText(mode: ModeLabel): string {
  return typeof mode === "number" ? String(mode) : `(${mode.join(", ")})`;
}

/** As in the figures, pairs are counted along the diagonals: (0, 0), (1, 0), (0, 1), … Only the uniform mode is 0. */
export function modeRank(mode: ModeLabel): number {
  return typeof mode === "number" ? mode : ((mode[0] + mode[1]) * (mode[0] + mode[1] + 1)) / 2 + mode[1];
}

/** Each of these modes once, in the order of their ranks. */
export function distinctModes(modes: (ModeLabel | null | undefined)[]): ModeLabel[] {
  const known = modes.flatMap((mode) => (mode === null || mode === undefined ? [] : [[String(mode), mode] as const]));
  return [...new Map(known).values()].sort((a, b) => modeRank(a) - modeRank(b));
}

/** `2`, or a pair such as `2,1`, `2 1`, `2:1` or `(2, 1)`. Null for anything else. */
export function readMode(text: string): ModeLabel | null {
  const [, first, second] = /^[([]?\s*(\d{1,9})(?:(?:\s*[,:]\s*|\s+)(\d{1,9}))?\s*[)\]]?$/.exec(text.trim()) ?? [];
  if (first === undefined) return null;
  return second === undefined ? Number(first) : [Number(first), Number(second)];
}

/** A list of numbers, or in two dimensions of pairs. Null if it is not one. */
export function readModes(text: string, dimension: number): ModeLabel[] | null {
  const numbers = text.match(/\d+/g)?.map(Number) ?? [];
  if (!/^[\d\s,;()[\]]*$/.test(text) || (dimension === 2 && numbers.length % 2)) return null;
  return dimension === 2 ? numbers.flatMap((m, i): ModeLabel[] => (i % 2 ? [] : [[m, numbers[i + 1] ?? 0]])) : numbers;
}

/** The label on a domain of this dimension, for when a model's domain has changed under it. */
export function inDimension(mode: ModeLabel, dimension: number): ModeLabel {
  if (typeof mode === "number") return dimension === 2 ? [mode, 0] : mode;
  return dimension === 2 ? mode : Math.max(...mode);
}

/** The pairs in those lines of a figure's label that speak of modes. */
export function pairsNamedIn(lines: string[]): ModeLabel[] {
  const pairs = lines.flatMap((line) => /mode(.*)/.exec(line)?.[1]?.match(/\(\d+, \d+\)/g) ?? []);
  return [...new Set(pairs)].flatMap((pair) => [readMode(pair) ?? 0]);
}
