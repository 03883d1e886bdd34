import { useState } from "preact/hooks";
import { fetchModes } from "../../api/modes";
import type { Schemas } from "../../api/types";
import { ModeBox } from "../../components/ModeBox";
import { announce } from "../../components/Toast";
import { type ModeLabel, modeRank } from "../../state/modes";
import type { Texts } from "../../state/page";
import { withEntry } from "../../state/records";
import type { Scene } from "../../state/scene";
import { modeStart, spiralStart, spotStart } from "../../state/starts";
import { change, page } from "../../state/store";

interface Props {
  scene: Scene;
  prediction?: Schemas["LinearPrediction"] | null;
}

function startFrom(initial: Texts): void {
  const { fields, look } = page.peek();
  change({ initial, fields: withEntry(fields, "before", undefined), look: { ...look, time: undefined } });
}

/** Each button writes its start into the boxes, where it can be changed. */
export function PlanarStarts({ scene: { model }, prediction }: Props) {
  const [typed, setTyped] = useState<ModeLabel>();
  const leading = prediction?.mode;
  const mode = typed ?? (leading && modeRank(leading) ? leading : [1, 0]);
  const spiral = spiralStart(model, prediction);

  async function startFromMode(chosen: ModeLabel): Promise<void> {
    if (typeof chosen === "number") return;
    setTyped(chosen);
    try {
      const [round] = model.domain_kind === "disk" ? await fetchModes("disk", [chosen]) : [];
      startFrom(modeStart(model, prediction, chosen, round?.text));
    } catch (error) {
      announce((error as Error).message);
    }
  }

  return (
    <fieldset class="toolbar" aria-label="Usual starts" disabled={prediction === undefined}>
      <span class="caption">Start from</span>
      <button type="button" onClick={() => startFrom({})}>
        Noise
      </button>
      <button type="button" onClick={() => startFrom(spotStart(model, prediction))}>
        A spot
      </button>
      {spiral && (
        <button type="button" title="Crossed fronts, which curl into a spiral" onClick={() => startFrom(spiral)}>
          A broken front
        </button>
      )}
      <span class="field">
        <button type="button" onClick={() => startFromMode(mode)}>
          The mode
        </button>
        <ModeBox label="Mode of the start" value={mode} mayBeUniform onEnter={startFromMode} />
      </span>
    </fieldset>
  );
}
