import { axisFor, axisNames } from "../state/axes";
import { withScale } from "../state/axis";
import type { Axis } from "../state/page";
import { type Scene, symbolOf } from "../state/scene";
import { change } from "../state/store";
import { lowered } from "../words";
import { NumberBox, Select, Tick } from "./inputs";

interface Props {
  scene: Scene;
  which: "x" | "y";
  caption: string;
}

/** The parameter, the range and the scale of one axis. */
export function AxisPicker({ scene: { page, model }, which, caption }: Props) {
  const axis = page[which];
  const otherKey = which === "x" ? "y" : "x";
  const other = page[otherKey];
  if (!axis) return null;

  const set = (next: Axis) => change({ [which]: next });
  function choose(name: string): void {
    const axes = name === other?.name ? { [which]: other, [otherKey]: axis } : { [which]: axisFor(model, name) };
    // Further fields, such as a diagram's `switch`, hold values of the old parameter.
    change({ ...axes, fields: {} });
  }

  return (
    <fieldset class="field axis" aria-label={caption}>
      <span class="caption">{caption}</span>
      <Select
        label={`${caption}: parameter`}
        value={axis.name}
        choices={axisNames(model, page.view).map((name) => [name, lowered(symbolOf(model, name))])}
        onChoose={choose}
      />
      <NumberBox
        label={`${caption}: from`}
        value={axis.from}
        objection={(from) => axis.log && from <= 0 && "A logarithmic axis starts above 0."}
        onEnter={(from) => set({ ...axis, from, to: from < axis.to ? axis.to : from + axis.to - axis.from })}
      />
      <span class="caption">to</span>
      <NumberBox
        label={`${caption}: to`}
        value={axis.to}
        objection={(to) => to <= axis.from && `It must be above ${axis.from}.`}
        onEnter={(to) => set({ ...axis, to })}
      />
      <Tick checked={axis.log} onTick={(log) => set(withScale(axis, log))}>
        log
      </Tick>
    </fieldset>
  );
}
