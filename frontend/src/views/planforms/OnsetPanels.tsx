import type { Schemas } from "../../api/types";
import { Name, Values } from "../../components/Name";
import { Panel } from "../../components/Panel";
import { Facts, Table } from "../../components/Table";
import { Equations } from "../../components/Tex";
import { roundTo, showNumber } from "../../numbers";
import { setParameters } from "../../state/actions";
import type { Scene } from "../../state/scene";
import { capitalised } from "../../words";
import { Choose } from "../Layout";

type Onset = Schemas["Onset"];
type Interval = [number, number];

interface Props {
  scene: Scene;
  parameter: string;
  onset: Onset;
}

const spanned = (intervals: Interval[]) =>
  intervals.map((ends) => ends.map((end) => showNumber(end)).join(" to ")).join(", and ") || "nowhere";

/** A round value well inside the range: past the onset, where noise grows, and near it, where the equations hold. */
export function valueWithin(stable: Interval, { value, linear, trusted }: Pick<Onset, "value" | "linear" | "trusted">) {
  const growing: Interval = linear > 0 ? [value, Number.MAX_VALUE] : [-Number.MAX_VALUE, value];
  let [from, to] = stable;
  for (const [low, high] of trusted ? [growing, trusted] : [growing])
    if (low < to && from < high) [from, to] = [Math.max(from, low), Math.min(to, high)];
  return roundTo((from + to) / 2, (to - from) / 20);
}

export function RangesPanel({ scene: { model }, parameter, onset }: Props) {
  if (!onset.planforms.length) return null;
  const name = <Name model={model} name={parameter} />;
  const simulate = (stable: Interval) => {
    const values = { [parameter]: valueWithin(stable, onset) };
    return (
      <Choose onChoose={() => setParameters(values)}>
        <Values model={model} values={values} />
      </Choose>
    );
  };
  return (
    <Panel title="Ranges" subtitle="As the amplitude equations give them, within the range that is varied.">
      <div class="below">
        <Table
          label="Table of planforms"
          columns={["Planform", ["Exists for ", name], ["Stable for ", name], "Against waves at", "Simulate at"]}
          rows={onset.planforms}
          cells={({ name: planform, lattice, exists, stable }) => [
            capitalised(planform),
            spanned(exists),
            spanned(stable),
            { hexagonal: "120°", square: "90°", both: "120° and 90°" }[lattice],
            stable[0] && stable[0][0] < stable[0][1] && simulate(stable[0]),
          ]}
        />
      </div>
    </Panel>
  );
}

export function EquationsPanel({ scene: { model }, parameter, onset }: Props) {
  const { value, wavenumber, trusted } = onset;
  const coefficients = (["linear", "quadratic", "cubic", "cross", "square"] as const).flatMap((key) => {
    const coefficient = onset[key];
    return coefficient === null ? [] : [`${key} ${showNumber(coefficient, 7)}`];
  });
  return (
    <Panel title="Amplitude equations">
      <div class="below">
        {onset.latex.length > 0 && <Equations label="Amplitude equations of this onset" lines={onset.latex} />}
        <Facts
          facts={[
            ["Onset", <Values model={model} values={{ [parameter]: value }} digits={8} />],
            [
              "Wave number",
              `${showNumber(wavenumber, 7)}, a wavelength of ${showNumber((2 * Math.PI) / wavenumber, 5)}`,
            ],
            ["Steady state", <Values model={model} values={onset.state} />],
            ["Eigenvector", <Values model={model} values={onset.eigenvector} digits={5} />],
            ["Coefficients", coefficients.join(", ")],
            ["Near the onset", trusted && spanned([trusted])],
            ["Stable region", onset.on_boundary ? "this is its boundary" : "away from it: other roots are unstable"],
          ]}
        />
      </div>
    </Panel>
  );
}
