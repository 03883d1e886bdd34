import { type Choices, Field, Select } from "../components/inputs";
import { setLook } from "../state/actions";
import type { Scene } from "../state/scene";
import { lowered } from "../words";

interface Props {
  scene: Scene;
  /** What the figure shows if no species is chosen: all of them, or the one at this index. */
  usual?: "all" | number;
  which?: "species" | "against";
}

export function SpeciesChoice({ scene: { page, model }, usual = 0, which = "species" }: Props) {
  if (model.species.length < 2) return null;
  const caption = which === "species" ? "Species" : "Against";
  const choices: Choices<string> = model.species.map(({ name, symbol }) => [name, lowered(symbol)]);
  return (
    <Field caption={caption}>
      <Select
        label={caption}
        value={page.look[which] ?? (usual === "all" ? "" : (model.species[usual]?.name ?? ""))}
        choices={usual === "all" ? [["", "all"], ...choices] : choices}
        onChoose={(name) => setLook({ [which]: name || undefined })}
      />
    </Field>
  );
}
