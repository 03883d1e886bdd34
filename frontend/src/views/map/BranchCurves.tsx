import type { ResultOf, Schemas } from "../../api/types";
import { Mode } from "../../components/Mode";
import { Values } from "../../components/Name";
import { Panel } from "../../components/Panel";
import { Prose } from "../../components/Prose";
import { Table } from "../../components/Table";
import { setParameters } from "../../state/actions";
import type { Scene } from "../../state/scene";
import { capitalised, term } from "../../words";
import { Choose } from "../Layout";
import { placeOf } from "./selection";

type Curve = Schemas["BranchCurve"];

function curveName({ type, solution, saddle_node: flags }: Curve): string {
  if (!flags) return capitalised(type === "torus" ? "torus bifurcation" : `${term(type)} of ${solution}s`);
  const whose = [flags.includes(false) && "a saddle", flags.includes(true) && "a saddle-node"];
  return `Homoclinic loop of ${whose.filter(Boolean).join(", and of ")}`;
}

export function BranchCurveTable({ scene, result }: { scene: Scene; result: ResultOf<"map"> }) {
  const ifModes = <T,>(cell: T) => (scene.model.has_domain ? [cell] : []);

  function end({ x, y, ends }: Curve, which: 0 | 1) {
    const [across = 0, up = 0] = [x.at(-which), y.at(-which)];
    return (
      <>
        <Values model={scene.model} values={{ [result.x_name]: across, [result.y_name]: up }} digits={4} />
        <p class="prose">
          <Prose>{ends[which].reason}</Prose>
        </p>
      </>
    );
  }

  function choose({ x, y }: Curve): void {
    setParameters(placeOf(scene, result, x[x.length >> 1] ?? 0, y[y.length >> 1] ?? 0));
  }

  return (
    <Panel title="Curves of cycles and patterns">
      <div class="below">
        <Table
          label="Table of the curves of cycles and patterns"
          columns={["Curve", ...ifModes("Mode"), "Stable on one side", "From", "To"]}
          rows={result.branch_curves}
          first={6}
          cells={(curve) => [
            <Choose onChoose={() => choose(curve)}>{curveName(curve)}</Choose>,
            ...ifModes(<Mode mode={curve.mode} />),
            curve.stable.every(Boolean) ? "yes" : curve.stable.some(Boolean) ? "in part" : "no",
            end(curve, 0),
            end(curve, 1),
          ]}
        />
      </div>
    </Panel>
  );
}
