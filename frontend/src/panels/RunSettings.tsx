import type { ComponentChildren } from "preact";
import type { ResultOf } from "../api/types";
import { Field, NumberBox, positive, TextBox, wholeFrom } from "../components/inputs";
import { Name } from "../components/Name";
import { showNumber } from "../numbers";
import type { Run, Texts } from "../state/page";
import { isEmpty, kept, own, withEntry } from "../state/records";
import { FILM_FRAMES } from "../state/requests";
import type { Scene } from "../state/scene";
import { coordinatesOf } from "../state/starts";
import { change } from "../state/store";

interface InitialProps {
  scene: Scene;
  label: string;
  initial: Texts;
  /** With no value at all, a single run starts from noise. One of an atlas does not. */
  noisy?: boolean;
  onChange(initial: Texts): void;
}

export function InitialValues({ scene: { model }, label, initial, noisy, onChange }: InitialProps) {
  return (
    <div class="initial">
      {model.species.map(({ name }) => (
        <Field key={name} caption={[<Name model={model} name={name} />, " ="]}>
          <TextBox
            label={`${label} ${name}`}
            value={own(initial, name) ?? ""}
            placeholder={noisy && isEmpty(initial) ? `${name}_star and a little noise` : `${name}_star`}
            onEnter={(text) => void onChange(withEntry(initial, name, text || undefined))}
          />
        </Field>
      ))}
    </div>
  );
}

export function InitialHelp({ scene: { model } }: { scene: Scene }) {
  const star = `${model.species[0]?.name}_star`;
  const [, y] = coordinatesOf(model);
  const coordinates = ["", "x, ", `x, ${y}, `][model.dimension];
  const shape = ["exp(t)", "cos(x)", `cos(x)*cos(${y})`][model.dimension];
  return (
    <p class="note">
      Expressions of {coordinates}t ≤ 0, the parameters, the steady state <code>{star}</code> and <code>noise()</code>,
      such as <code>{`${star} + 0.01*${shape}`}</code>.
    </p>
  );
}

interface Props {
  scene: Scene;
  result?: ResultOf<"simulation">;
  children?: ComponentChildren;
}

/** The length, seed and accuracy of runs. An empty box leaves the choice to the server, and shows what it chose. */
export function RunSettings({ scene: { page, model }, result, children }: Props) {
  function box(key: keyof Run, label: string, usual: number | undefined, objection: (value: number) => string | false) {
    const set = (value?: number) =>
      // A zoom into the old run may lie beyond the end of the new one.
      change({ run: withEntry(page.run, key, value), fields: kept(page.fields, (field) => field !== "window") });
    return (
      <Field caption={label}>
        <NumberBox
          label={label}
          value={page.run[key]}
          placeholder={usual === undefined ? "auto" : showNumber(usual, 4)}
          objection={objection}
          onEnter={set}
          onClear={() => set()}
        />
      </Field>
    );
  }
  const frames =
    model.dimension === 2
      ? box("film", "Frames", FILM_FRAMES, wholeFrom(2))
      : box("frames", "Frames", 401, wholeFrom(2));
  return (
    <div class="toolbar">
      {box("t_end", "Run length", result?.t_end, positive)}
      {box("seed", "Seed", 0, wholeFrom(0))}
      {box("tolerance", "Tolerance", result?.resolution.tolerance, positive)}
      {page.view !== "atlas" && frames}
      {children}
    </div>
  );
}
