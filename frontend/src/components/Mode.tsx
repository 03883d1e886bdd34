import { signal } from "@preact/signals";

/** The colours of the modes in the figures last drawn, separated by spaces. */
export const modeColours = signal("");

/** A number in one dimension, and a pair in two. */
export type ModeLabel = number | [number, number];

export function modeText(mode: ModeLabel): string {
  return typeof mode === "number" ? String(mode) : `(${mode.join(", ")})`;
}

/** As in the figures, pairs take their colours along the diagonals: (0, 0), (1, 0), (0, 1), … */
function modeRank(mode: ModeLabel): number {
  return typeof mode === "number" ? mode : ((mode[0] + mode[1]) * (mode[0] + mode[1] + 1)) / 2 + mode[1];
}

/** A mode's label beside its colour. */
export function Mode({ mode }: { mode: ModeLabel }) {
  const colours = modeColours.value.split(" ");
  return (
    <span class="mode">
      <span class="swatch" style={{ background: colours[modeRank(mode) % colours.length] }} />
      {modeText(mode)}
    </span>
  );
}
