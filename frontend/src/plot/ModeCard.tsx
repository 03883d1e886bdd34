/** Plotly's labels hold only text, so the pictures of the modes that one names lie over the figure beside it. */

import { ModeSwatch } from "../components/Mode";
import { type ModeLabel, pairsNamedIn } from "../state/modes";

const SIZE = 56;

export interface Card {
  modes: ModeLabel[];
  left: number;
  top: number;
  /** Where there is no room above the label, the card hangs under it. */
  below: boolean;
}

/** The card for a hover label, or for an entry of a legend, which may leave out the word `mode`. */
export function cardFor(graph: HTMLElement, label: Element | null | undefined, prefix = ""): Card | null {
  const lines = label?.querySelector<SVGElement>("text:not(.name)")?.dataset.unformatted?.split("<br>") ?? [];
  const modes = pairsNamedIn(lines.map((line) => prefix + line));
  if (!label || !modes.length) return null;
  const [box, frame] = [label.getBoundingClientRect(), graph.getBoundingClientRect()];
  const below = box.top - frame.top < SIZE + 12;
  return { modes, left: box.left + box.width / 2 - frame.left, top: (below ? box.bottom : box.top) - frame.top, below };
}

export function ModeCard({ modes, left, top, below }: Card) {
  return (
    <div class="mode-card" data-below={below} style={{ left: `${left}px`, top: `${top}px` }}>
      {modes.map((mode) => (
        <ModeSwatch key={String(mode)} mode={mode} size={SIZE} />
      ))}
    </div>
  );
}
