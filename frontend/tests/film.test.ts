import { zlibSync } from "fflate";
import { expect, test } from "vitest";
import { BATCH, FrameCache, readExcerpt, unpack } from "../src/film/frames";
import { indexAt, withFrame, withPreview } from "../src/film/showing";
import type { Figure } from "../src/plot/figure";

/** As the server sends them. Each frame is its levels, row after row. */
function excerpt(columns: number, species: Record<string, number[][]>): Uint8Array {
  const streams = Object.values(species).map((frames) =>
    frames.map((levels) => zlibSync(Uint8Array.from(levels, (level, k) => level - (levels[k - 1] ?? 0)))),
  );
  const head = {
    x: Array(columns).fill(0),
    species: Object.entries(species).map(([name, frames], s) => ({
      name,
      min: frames.map((_, i) => i),
      max: frames.map((_, i) => i + 254),
      bytes: streams[s]?.map(({ length }) => length),
    })),
  };
  const line = new TextEncoder().encode(`${JSON.stringify(head)}\n`);
  return Uint8Array.from([line, ...streams.flat()].flatMap((part) => [...part]));
}

const rows = (bytes: Uint8Array, frame: number, name: string) => {
  const packed = readExcerpt(bytes)[frame]?.get(name);
  return packed && unpack(packed).map((row) => Array.from(row, Math.round));
};

const figureAt = (t: number): Figure => ({
  data: [{ meta: { kind: "picture", species: "u" }, zmin: -5, zmax: 500 }],
  layout: { meta: { mode_colours: [], tables: [], provenance: {}, t }, annotations: [{ name: "title", text: "" }] },
});

test("frames unpack to their values, each species from its own bytes", () => {
  const bytes = excerpt(2, {
    τ: [
      [0, 254, 10, 3],
      [1, 1, 1, 1],
    ],
    v: [
      [9, 8, 7, 6],
      [254, 0, 0, 254],
    ],
  });
  expect(rows(bytes, 0, "τ")).toEqual([
    [0, 254],
    [10, 3],
  ]);
  expect(rows(bytes, 1, "v")).toEqual([
    [255, 1],
    [1, 255],
  ]);
});

test("only the pixels beside the domain are filled in, and never from the far end of a row", () => {
  const bytes = excerpt(4, { u: [[255, 255, 255, 7, 255, 255, 255, 9]] });
  expect(rows(bytes, 0, "u")).toEqual([
    [Number.NaN, Number.NaN, 9, 7],
    [Number.NaN, Number.NaN, 9, 9],
  ]);
});

test("the cache fetches a batch once, looks ahead only if told to, and forgets the oldest", async () => {
  const batch = excerpt(1, { u: Array.from({ length: BATCH }, () => [0]) });
  const asked: number[] = [];
  const cache = new FrameCache(
    5 * BATCH,
    async (start) => (asked.push(start / BATCH) ? batch : batch),
    3 * batch.length,
  );
  expect((await cache.frame(3, false))?.get("u")?.min).toBe(3);
  await cache.frame(4, false);
  expect(asked).toEqual([0]);
  for (let index = 0; index < 5 * BATCH; index++) await cache.frame(index, true);
  expect(asked).toEqual([0, 1, 2, 3, 4]);
  await cache.frame(2 * BATCH, false);
  await cache.frame(0, false);
  expect(asked).toEqual([0, 1, 2, 3, 4, 0]);
});

test("a batch that failed is asked for again", async () => {
  const replies = [Promise.reject(new Error("away")), Promise.resolve(excerpt(1, { u: [[0]] }))];
  const cache = new FrameCache(1, () => replies.shift() as Promise<Uint8Array>);
  await expect(cache.frame(0, false)).rejects.toThrow("away");
  expect((await cache.frame(0, false))?.has("u")).toBe(true);
});

test("a frame brings its time, and its own colour range only if that is wanted", () => {
  const [frame = new Map()] = readExcerpt(excerpt(1, { u: [[0, 254]] }));
  const fixed = withFrame(figureAt(9), frame, 2.5, false);
  expect([fixed.layout.annotations?.[0]?.text, fixed.data[0]?.zmax]).toEqual(["<i>t</i> = 2.5", 500]);
  expect(withFrame(figureAt(9), frame, 2.5, true).data[0]?.zmax).toBeCloseTo(254);
});

test("a time picks the nearest frame, and none picks the last", () => {
  expect([-1, 0.4, 0.6, 2, 7, undefined].map((t) => indexAt([0, 1, 2], t))).toEqual([0, 0, 1, 2, 2, 2]);
});

test("previews pile up within a bound, and a fresh attempt drops those after it", () => {
  const seen = Array.from({ length: 100 }, (_, t) => figureAt(t)).reduce(
    (all: Figure[], one) => withPreview(all, one, 8),
    [],
  );
  const times = seen.map(({ layout }) => layout.meta.t);
  expect(times.length).toBeLessThanOrEqual(8);
  expect([times[0], times.at(-1)]).toEqual([0, 99]);
  expect(withPreview(seen, figureAt(0.5), 8).map(({ layout }) => layout.meta.t)).toEqual([0, 0.5]);
});
