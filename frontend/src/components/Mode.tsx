import { signal } from "@preact/signals";
import { modePicture } from "../api/modes";
import { domainAspect, domainKind, modeKind } from "../state/domain";
import { type ModeLabel, modeRank, modeText } from "../state/modes";

/** The colours of the modes in the figures last drawn, separated by spaces. */
export const modeColours = signal("");

/** An interval has no height, and so is drawn as a strip. */
const STRIP = 0.45;
const THINNEST = 5;

/** The domain in a mode's colour, wherever its eigenfunction is positive. `size` is the longer side in pixels. */
export function ModeSwatch({ mode, size = 22 }: { mode: ModeLabel; size?: number }) {
  const colours = modeColours.value.split(" ");
  const color = colours[modeRank(mode) % colours.length];
  const picture = modePicture(modeKind.value, mode);
  if (!picture) return <span class="swatch" style={{ background: color }} />;
  const aspect = typeof mode === "number" ? STRIP : domainAspect.value;
  const [width, height] = [1 / aspect, aspect].map((share) => `${Math.max(size * Math.min(share, 1), THINNEST)}px`);
  return (
    <span class="eigenfunction" data-domain={domainKind.value} style={{ color, width, height }}>
      <span style={{ maskImage: `url(${picture})` }} />
    </span>
  );
}

/** A mode's label beside its picture. */
export function Mode({ mode }: { mode: ModeLabel }) {
  return (
    <span class="mode">
      <ModeSwatch mode={mode} />
      {modeText(mode)}
    </span>
  );
}
