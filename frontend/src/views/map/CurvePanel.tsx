import type { ResultOf } from "../../api/types";
import { Mode } from "../../components/Mode";
import { Name, Values } from "../../components/Name";
import { PageLink } from "../../components/PageLink";
import { Panel } from "../../components/Panel";
import { Facts } from "../../components/Table";
import { showNumber } from "../../numbers";
import { inView } from "../../state/actions";
import type { Scene } from "../../state/scene";
import { capitalised, counted, term } from "../../words";

interface Props {
  scene: Scene;
  result: ResultOf<"map">;
  curve: number;
  vertex: number;
}

/** The exact values at one vertex of a curve. */
export function CurvePanel({ scene: { page, model }, result, curve: index, vertex }: Props) {
  const curve = result.curves[index];
  if (!curve) return null;
  const at = (values: number[], shift = 0) => values[vertex + shift] ?? values[vertex] ?? 0;
  const { mode } = curve;
  const type = curve.pitchfork ? "pitchfork" : curve.type;
  const omega = at(curve.omega);
  const state = Object.fromEntries(Object.entries(curve.state).map(([name, values]) => [name, at(values)]));

  // The root is unstable on the curve's left. That is told along the axis that crosses the curve more squarely.
  const step = (values: number[], axis: number[]) =>
    (at(values, 1) - at(values, -1)) / ((axis.at(-1) ?? 1) - (axis[0] ?? 0));
  const [dx, dy] = [step(curve.x, result.x), step(curve.y, result.y)];
  const [across, rises] = Math.abs(dx) >= Math.abs(dy) ? [result.y_name, dx > 0] : [result.x_name, dy < 0];
  const direction = (
    <>
      {curve.change
        ? `${counted(curve.change, "root")} turn${curve.change === 1 ? "s" : ""} unstable`
        : curve.type === "fold"
          ? "The state ends"
          : "The state ends or passes to another branch"}{" "}
      as <Name model={model} name={across} /> {rises ? "rises" : "falls"}
    </>
  );

  const solve = mode !== null && (
    <PageLink class="button" to={{ ...inView(page, "locate"), conditions: [{ type, mode }], free: [across] }}>
      Locate
    </PageLink>
  );
  return (
    <Panel title={`${capitalised(term(type))} curve`} actions={solve}>
      <div class="below">
        <Facts
          facts={[
            [
              "Point",
              <Values
                model={model}
                values={{ [result.x_name]: at(curve.x), [result.y_name]: at(curve.y) }}
                digits={8}
              />,
            ],
            ["Mode", model.has_domain && mode !== null && <Mode mode={mode} />],
            ["Frequency", omega > 0 && `ω = ${showNumber(omega, 8)}, period ${showNumber((2 * Math.PI) / omega)}`],
            ["Crossing", direction],
            ["Steady state", <Values model={model} values={state} />],
            ["Stable region", curve.on_boundary[vertex] ? "this is its boundary" : "not bounded by this stretch"],
            ["Criticality", curve.criticality?.[vertex]],
          ]}
        />
      </div>
    </Panel>
  );
}
