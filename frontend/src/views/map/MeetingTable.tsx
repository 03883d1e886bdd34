import type { ResultOf } from "../../api/types";
import { Name } from "../../components/Name";
import { Panel } from "../../components/Panel";
import { Table } from "../../components/Table";
import { showNumber } from "../../numbers";
import { setParameters } from "../../state/actions";
import type { Scene } from "../../state/scene";
import { term } from "../../words";
import { Choose } from "../Layout";
import { ModePair } from "./MeetingPanel";
import { placeOf } from "./selection";

interface Props {
  scene: Scene;
  result: ResultOf<"map">;
  selected?: number;
}

export function MeetingTable({ scene, result, selected = -1 }: Props) {
  const names = [result.x_name, result.y_name].map((name) => <Name key={name} model={scene.model} name={name} />);
  return (
    <Panel title="Meeting points">
      <div class="below">
        <Table
          label="Table of meeting points"
          columns={["Type", "Modes", ...names, "Corner of the stable region", "Unfolding"]}
          rows={result.points}
          first={6}
          isCurrent={(point) => point === result.points[selected]}
          cells={({ type, modes, x, y, on_boundary, normal_form }) => [
            <Choose onChoose={() => setParameters(placeOf(scene, result, x, y))}>{term(type)}</Choose>,
            <ModePair modes={modes} />,
            showNumber(x, 7),
            showNumber(y, 7),
            on_boundary ? "yes" : "no",
            normal_form?.unfolding ?? (normal_form?.resonance ? "resonant" : ""),
          ]}
        />
      </div>
    </Panel>
  );
}
