import { type ModeLabel, modeRank, readMode } from "../state/modes";
import { TextBox } from "./inputs";
import { ModeSwatch } from "./Mode";

interface Props {
  label: string;
  /** What is typed must be of its kind: a number, or a pair. */
  value: ModeLabel;
  mayBeUniform: boolean;
  onEnter(mode: ModeLabel): void;
}

export function ModeBox({ label, value, mayBeUniform, onEnter }: Props) {
  function enter(text: string): string | undefined {
    const mode = readMode(text);
    if (mode === null || typeof mode !== typeof value)
      return typeof value === "number" ? "Type a whole number, such as 2." : "Type two whole numbers, such as 2, 1.";
    if (!mayBeUniform && modeRank(mode) === 0) return "This mode cannot be the uniform one.";
    onEnter(mode);
    return undefined;
  }
  return (
    <>
      <TextBox label={label} class="number" value={[value].flat().join(", ")} onEnter={enter} />
      <ModeSwatch mode={value} />
    </>
  );
}
