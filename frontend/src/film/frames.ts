/** The frames of a run's film: fetched a few at a time, kept as they travelled, and unpacked only to be shown. */

import { unzlibSync } from "fflate";

const TOP_LEVEL = 254;
export const BATCH = 16;
const MOST_BYTES = 16_000_000;

interface Head {
  frames: number;
  x: number[];
  species: { name: string; min: number[]; max: number[]; bytes: number[] }[];
}

export interface Packed {
  min: number;
  max: number;
  columns: number;
  stream: Uint8Array;
}

/** Each species in one frame. */
export type Frame = Map<string, Packed>;

/** An answer of `/jobs/{id}/film`: one line of JSON, then each species' frames in turn. */
export function readExcerpt(bytes: Uint8Array): Frame[] {
  let at = bytes.indexOf(10) + 1;
  const head: Head = JSON.parse(new TextDecoder().decode(bytes.subarray(0, at)));
  const frames: Frame[] = [];
  for (const { name, min, max, bytes: lengths } of head.species) {
    for (const [i, length] of lengths.entries()) {
      const stream = bytes.subarray(at, at + length);
      frames[i] = (frames[i] ?? new Map()).set(name, { min: min[i], max: max[i], columns: head.x.length, stream });
      at += length;
    }
  }
  return frames;
}

/** values[j][i], with NaN outside the domain. As in a figure, the pixels just past a round rim are filled in. */
export function unpack({ min, max, columns, stream }: Packed): Float64Array[] {
  const levels = unzlibSync(stream);
  for (let k = 1; k < levels.length; k++) levels[k] = (levels[k] ?? 0) + (levels[k - 1] ?? 0);
  const inside = (j: number, i: number) => {
    const level = i >= 0 && i < columns ? levels[j * columns + i] : undefined;
    return level === undefined || level > TOP_LEVEL ? -1 : level;
  };
  return Array.from({ length: levels.length / columns }, (_, j) => {
    const row = new Float64Array(columns);
    for (let i = 0; i < columns; i++) {
      let level = inside(j, i);
      if (level < 0)
        for (let near = 0; near < 9; near++)
          level = Math.max(level, inside(j - 1 + (near % 3), i - 1 + ((near / 3) | 0)));
      row[i] = level < 0 ? Number.NaN : min + (level / TOP_LEVEL) * (max - min);
    }
    return row;
  });
}

/** Past `mostBytes`, the batches that were used longest ago are dropped. */
export class FrameCache {
  private readonly batches = new Map<number, { frames: Promise<Frame[]>; bytes: number }>();

  constructor(
    private readonly count: number,
    private readonly fetchFrom: (start: number) => Promise<Uint8Array>,
    private readonly mostBytes = MOST_BYTES,
  ) {}

  /** With `ahead`, the next batch is fetched too, so that playing does not wait for it. */
  async frame(index: number, ahead: boolean): Promise<Frame | undefined> {
    const start = index - (index % BATCH);
    const frames = await this.batch(start);
    // If that fails, it is tried again when it is needed.
    if (ahead && start + BATCH < this.count) this.batch(start + BATCH).catch(() => {});
    return frames[index - start];
  }

  private batch(start: number): Promise<Frame[]> {
    const batch = this.batches.get(start) ?? { bytes: 0, frames: this.load(start) };
    this.batches.delete(start);
    this.batches.set(start, batch);
    return batch.frames;
  }

  private async load(start: number): Promise<Frame[]> {
    try {
      const bytes = await this.fetchFrom(start);
      Object.assign(this.batches.get(start) ?? {}, { bytes: bytes.length });
      let total = [...this.batches.values()].reduce((sum, batch) => sum + batch.bytes, 0);
      // The batch being played and the next one stay, however large they are.
      for (const [key, batch] of [...this.batches].slice(0, -2)) {
        if (total <= this.mostBytes) break;
        total -= batch.bytes;
        this.batches.delete(key);
      }
      return readExcerpt(bytes);
    } catch (error) {
      this.batches.delete(start);
      throw error;
    }
  }
}
