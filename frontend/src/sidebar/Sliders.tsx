import { useRef } from "preact/hooks";
import type { Parameter } from "../api/types";
import { NumberBox } from "../components/inputs";
import { Name } from "../components/Name";
import { setParameters } from "../state/actions";
import { clamp, shareOf, tidy, valueAt } from "../state/axis";
import type { Axis } from "../state/page";
import { isEmpty, own } from "../state/records";
import type { Scene } from "../state/scene";
import { change } from "../state/store";

/** The arrow keys move a slider by one of these. */
const STEPS = 200;
const ON_AXES: Record<string, ("x" | "y")[]> = { map: ["x", "y"], atlas: ["x", "y"], scan: ["x"], diagram: ["x"] };

function Slider({ scene: { page, model }, parameter }: { scene: Scene; parameter: Parameter }) {
  const { name, label, min, max } = parameter;
  const value = own(page.parameters, name) ?? parameter.value;
  const axis = ON_AXES[page.view]?.map((key) => page[key]).find((one) => one?.name === name);

  // A value typed beyond the slider's ends widens it, and it must not shrink back under the hand.
  const reached = useRef<[number, number]>([value, value]);
  reached.current = [Math.min(value, reached.current[0]), Math.max(value, reached.current[1])];
  const range: Axis = axis ?? {
    name,
    from: Math.min(min, reached.current[0]),
    to: Math.max(max, reached.current[1]),
    log: false,
  };

  function slide(step: number): void {
    const moved = clamp(range, tidy(range, valueAt(range, step / STEPS)));
    setParameters({ [name]: moved }, axis ? "point" : `slider ${name}`);
  }

  return (
    <div class="slider" data-changed={value !== parameter.value} data-axis={Boolean(axis)}>
      <Name model={model} name={name} />
      <div>
        {label && (
          <span class="label" title={label}>
            {label}
          </span>
        )}
        <input
          type="range"
          aria-label={`${name} slider`}
          aria-valuetext={String(value)}
          min={0}
          max={STEPS}
          value={Math.round(STEPS * shareOf(range, clamp(range, value)))}
          onInput={(event) => slide(event.currentTarget.valueAsNumber)}
        />
      </div>
      <NumberBox
        label={`${name} value`}
        value={value}
        onEnter={(typed) => setParameters({ [name]: typed })}
        onClear={() => setParameters({ [name]: parameter.value })}
      />
    </div>
  );
}

export function Sliders({ scene }: { scene: Scene }) {
  const { page, model } = scene;
  if (!model.parameters.length) return null;
  return (
    <section class="sliders" aria-label="Parameters">
      <header>
        <h2>Parameters</h2>
        {!isEmpty(page.parameters) && (
          <button
            type="button"
            class="plain"
            aria-label="Reset the parameters"
            onClick={() => change({ parameters: {} })}
          >
            Reset
          </button>
        )}
      </header>
      {model.parameters.map((parameter) => (
        <Slider key={[model.id, parameter.name, parameter.value].join(" ")} scene={scene} parameter={parameter} />
      ))}
    </section>
  );
}
