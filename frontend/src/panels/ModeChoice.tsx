import { type Choices, Field, Select } from "../components/inputs";
import { Mode } from "../components/Mode";
import { setLook } from "../state/actions";
import { distinctModes, type ModeLabel, modeText, readMode } from "../state/modes";
import type { Scene } from "../state/scene";

const MOST_KEYS = 18;

interface Props {
  scene: Scene;
  modes: (ModeLabel | null)[];
}

/** Show all modes, or one of `modes` alone. */
export function ModeChoice({ scene: { page }, modes }: Props) {
  const listed = distinctModes([...modes, page.look.mode]);
  if (listed.length < 2 && page.look.mode === undefined) return null;
  const choices: Choices<string> = listed.map((mode) => [String(mode), modeText(mode)]);
  return (
    <Field caption="Mode">
      <Select
        label="Mode shown"
        value={String(page.look.mode ?? "")}
        choices={[["", "all"], ...choices]}
        onChoose={(mode) => setLook({ mode: readMode(mode) ?? undefined })}
      />
    </Field>
  );
}

/** A pair says little by itself, so under a figure in two dimensions stand the pictures of its chief modes. */
export function ModeKey({ scene: { page, model }, caption, modes }: Props & { caption: string }) {
  const listed = distinctModes(modes);
  if (model.dimension < 2 || !listed.length) return null;
  return (
    <div class="toolbar mode-key">
      <span class="caption">{caption}</span>
      {listed.slice(0, MOST_KEYS).map((mode) => {
        const isAlone = String(mode) === String(page.look.mode);
        return (
          <button
            key={String(mode)}
            type="button"
            title="Show this mode alone"
            aria-pressed={isAlone}
            onClick={() => setLook({ mode: isAlone ? undefined : mode })}
          >
            <Mode mode={mode} />
          </button>
        );
      })}
      {listed.length > MOST_KEYS && <span class="caption">and {listed.length - MOST_KEYS} more</span>}
    </div>
  );
}
