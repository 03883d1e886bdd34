import { type Choices, Field, Select } from "../components/inputs";
import type { ModeLabel } from "../components/Mode";
import { setLook } from "../state/actions";
import type { Scene } from "../state/scene";

/** Show all modes, or one of `modes` alone. */
export function ModeChoice({ scene: { page }, modes }: { scene: Scene; modes: (ModeLabel | null)[] }) {
  const listed = [...new Set([...modes, page.look.mode].filter((mode) => typeof mode === "number"))];
  if (listed.length < 2 && page.look.mode === undefined) return null;
  const choices: Choices<string> = listed.sort((a, b) => a - b).map((mode) => [String(mode), String(mode)]);
  return (
    <Field caption="Mode">
      <Select
        label="Mode shown"
        value={String(page.look.mode ?? "")}
        choices={[["", "all"], ...choices]}
        onChoose={(mode) => setLook({ mode: mode ? Number(mode) : undefined })}
      />
    </Field>
  );
}
