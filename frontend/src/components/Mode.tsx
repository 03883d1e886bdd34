import { signal } from "@preact/signals";

/** The colours of the modes in the figures last drawn, separated by spaces. */
export const modeColours = signal("");

/** A mode's number beside its colour. */
export function Mode({ mode }: { mode: number }) {
  const colours = modeColours.value.split(" ");
  return (
    <span class="mode">
      <span class="swatch" style={{ background: colours[mode % colours.length] }} />
      {mode}
    </span>
  );
}
