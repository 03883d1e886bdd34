import { useJob } from "../../api/hooks";
import type { ResultOf } from "../../api/types";
import { AxisPicker } from "../../components/AxisPicker";
import { FigurePanel } from "../../components/FigurePanel";
import { Field, Switch, TextBox } from "../../components/inputs";
import { LinkedRun } from "../../panels/LinkedPanels";
import { SpeciesChoice } from "../../panels/SpeciesChoice";
import type { Pick } from "../../plot/figure";
import { PointMarker, parametersAt } from "../../plot/Markers";
import { setField, setLook, setParameters } from "../../state/actions";
import { clamp } from "../../state/axis";
import { readModes } from "../../state/modes";
import type { Axis } from "../../state/page";
import { isEmpty, kept } from "../../state/records";
import { diagramRequest } from "../../state/requests";
import { isAt, type Scene, valueOn } from "../../state/scene";
import { change } from "../../state/store";
import { Layout, Unavailable } from "../Layout";

import { BranchList } from "./BranchList";
import { select } from "./branches";
import { SolutionPanels } from "./SolutionPanels";

interface Props {
  scene: Scene;
  axis: Axis;
}

/** Which branches are followed from the constant state. */
function FollowedModes({ scene }: { scene: Scene }) {
  const { modes } = scene.page.fields;
  const { dimension } = scene.model;
  function enter(text: string): string | undefined {
    const listed = readModes(text, dimension);
    if (!listed) return `List modes, such as ${dimension === 2 ? "(1, 1), (2, 0)" : "0, 2"}.`;
    setField("modes", listed.length ? listed : undefined);
    return undefined;
  }
  return (
    <Field caption="Modes">
      <TextBox
        label="Modes to follow"
        class={dimension === 2 ? "text" : "number"}
        value={
          Array.isArray(modes)
            ? modes.map((mode) => (Array.isArray(mode) ? `(${mode.join(", ")})` : mode)).join(", ")
            : ""
        }
        placeholder="all"
        onEnter={enter}
      />
    </Field>
  );
}

/** Follow the branch through the end state of the run at the current point. */
function FollowRun({ scene, axis, run }: Props & { run: ResultOf<"simulation"> }) {
  const { initial, run: settings } = scene.page;
  const value = valueOn(scene, axis) ?? axis.from;
  const { type, period } = run.pattern;
  if (value !== clamp(axis, value) || type === "constant") return null;
  if (type !== "pattern" && period === null) {
    return <p class="note">A branch can start only from a run that has become steady or periodic.</p>;
  }
  const start = { value, t_end: run.t_end, seed: settings.seed ?? 0, ...(isEmpty(initial) ? {} : { initial }) };
  return (
    <button type="button" onClick={() => setField("start", start)}>
      Follow the branch through this run
    </button>
  );
}

function Diagram({ scene, axis }: Props) {
  const { page, model } = scene;
  const job = useJob("diagram", diagramRequest(scene, axis));
  const { request, result } = job.value ?? {};
  const { branch = -1, point = -1, species, measure = "extremes" } = page.look;
  const value = result?.branches[branch]?.points[point]?.value;
  const isSelected = value !== undefined && isAt(axis, value, valueOn(scene, axis));

  function pick({ x, hit }: Pick): void {
    const { kind, index = -1, vertex = -1 } = hit ?? {};
    const clicked =
      kind === "event" ? result?.branches[index]?.events[vertex]?.point : kind === "branch" ? vertex : undefined;
    if (result && clicked !== undefined) select(result, index, clicked);
    else setParameters(parametersAt(scene, [axis], [x]));
  }

  const details = isSelected ? (
    <SolutionPanels scene={scene} job={job} branch={branch} point={point} />
  ) : (
    <LinkedRun scene={scene} axes={[axis]}>
      {(run) => <FollowRun scene={scene} axis={axis} run={run} />}
    </LinkedRun>
  );
  const isAdded = (field: string) => field === "start" || field === "switch";
  return (
    <Layout details={details}>
      <FigurePanel
        scene={scene}
        title="Bifurcation diagram"
        subtitle="Solid is stable, dashed unstable. Click a branch to see its solution."
        job={job}
        figure="diagram"
        options={{ species, measure }}
        size="large"
        main
        toolbar={
          <>
            <AxisPicker scene={scene} which="x" caption="Vary" />
            {model.has_domain && <FollowedModes scene={scene} />}
          </>
        }
        onPick={pick}
        overlay={(frame) => <PointMarker scene={scene} frame={frame} x={axis} y={null} />}
      >
        <div class="toolbar">
          <Switch
            label="Measure"
            value={measure}
            choices={[
              ["extremes", "Extremes"],
              ["period", "Period"],
            ]}
            onChoose={(chosen) => setLook({ measure: chosen })}
          />
          <SpeciesChoice scene={scene} />
          {Object.keys(page.fields).some(isAdded) && (
            <button type="button" onClick={() => change({ fields: kept(page.fields, (field) => !isAdded(field)) })}>
              Remove added branches
            </button>
          )}
        </div>
      </FigurePanel>
      {request && result && (
        <BranchList
          scene={scene}
          request={request}
          result={result}
          selected={isSelected ? result.branches[branch] : undefined}
        />
      )}
    </Layout>
  );
}

export function DiagramView({ scene }: { scene: Scene }) {
  const { x } = scene.page;
  if (x) return <Diagram scene={scene} axis={x} />;
  return <Unavailable title="Bifurcation diagram">This model has no parameter to vary.</Unavailable>;
}
