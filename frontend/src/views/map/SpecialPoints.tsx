import type { ResultOf, Schemas } from "../../api/types";
import { Mode } from "../../components/Mode";
import { Name, Values } from "../../components/Name";
import { Panel } from "../../components/Panel";
import { Prose } from "../../components/Prose";
import { SpecialForm } from "../../components/SpecialForm";
import { Facts, Table } from "../../components/Table";
import { showNumber } from "../../numbers";
import { setParameters } from "../../state/actions";
import type { Scene } from "../../state/scene";
import { capitalised, term } from "../../words";
import { Choose } from "../Layout";
import { placeOf } from "./selection";

type Point = Schemas["SpecialPoint"];

/** As in the figure. */
const TAGS: Record<Point["type"], string> = {
  "bogdanov-takens": "BT",
  cusp: "CP",
  "zero-hopf": "ZH",
  bautin: "GH",
  "degenerate-turing": "DT",
};

interface Props {
  scene: Scene;
  result: ResultOf<"map">;
  /** An index into the result's `special_points`. */
  selected?: number;
}

export function SpecialTable({ scene, result, selected = -1 }: Props) {
  const names = [result.x_name, result.y_name].map((name) => <Name key={name} model={scene.model} name={name} />);
  const ifModes = <T,>(cell: T) => (scene.model.has_domain ? [cell] : []);
  return (
    <Panel title="Special points">
      <div class="below">
        <Table
          label="Table of special points"
          columns={["Type", ...ifModes("Mode"), ...names, "What is born there"]}
          rows={result.special_points}
          first={6}
          isCurrent={(point) => point === result.special_points[selected]}
          cells={({ type, mode, x, y, curves, normal_form: form }) => [
            <Choose onChoose={() => setParameters(placeOf(scene, result, x, y))}>
              {TAGS[type]}: {term(type)}
            </Choose>,
            ...ifModes(<Mode mode={mode} />),
            showNumber(x, 7),
            showNumber(y, 7),
            <Prose>{`${curves.length ? "" : "On a coexisting state. "}${form.summary ?? form.note}`}</Prose>,
          ]}
        />
      </div>
    </Panel>
  );
}

/** The exact values at a special point, with its normal form. */
export function SpecialPanel({ scene: { model }, result, selected = -1 }: Props) {
  const point = result.special_points[selected];
  if (!point) return null;
  return (
    <Panel title={`${capitalised(term(point.type))} point`}>
      <div class="below">
        <Facts
          facts={[
            [
              "Point",
              <Values model={model} values={{ [result.x_name]: point.x, [result.y_name]: point.y }} digits={8} />,
            ],
            ["Mode", model.has_domain && <Mode mode={point.mode} />],
            ["Frequency", point.omega > 0 && showNumber(point.omega, 8)],
            [point.curves.length ? "Steady state" : "Coexisting state", <Values model={model} values={point.state} />],
            ["Other unstable roots", point.unstable_roots || "none"],
          ]}
        />
        <SpecialForm form={point.normal_form} />
      </div>
    </Panel>
  );
}
