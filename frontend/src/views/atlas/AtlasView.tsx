import { type Job, useJob } from "../../api/hooks";
import { AxisPicker } from "../../components/AxisPicker";
import { FigurePanel } from "../../components/FigurePanel";
import { Field, NumberBox, Switch, wholeFrom } from "../../components/inputs";
import { Values } from "../../components/Name";
import { Panel } from "../../components/Panel";
import { ResultPanel } from "../../components/ResultPanel";
import type { Pick } from "../../plot/figure";
import { PinMarkers, PointMarker } from "../../plot/Markers";
import { setParameters } from "../../state/actions";
import { shareOf } from "../../state/axis";
import { withAxes } from "../../state/fit";
import type { Axis, Numbers } from "../../state/page";
import { ATLAS_POINTS, atlasAxes, atlasRequest, PLANAR_ATLAS_POINTS } from "../../state/requests";
import { type Scene, valueOn } from "../../state/scene";
import { change, go } from "../../state/store";
import { Layout } from "../Layout";
import { ZoomOut, zoomAxes } from "../zoom";
import { type Cell, OutcomeList, OutcomeRuns } from "./Attractors";
import { StartsPanel } from "./StartsPanel";

interface Props {
  scene: Scene;
  job: Job<"atlas">;
}

function Extent({ scene, single }: { scene: Scene; single: boolean }) {
  return (
    <Switch
      label="Extent"
      value={single ? "point" : "grid"}
      choices={[
        ["grid", "A grid of points"],
        ["point", "This point alone"],
      ]}
      onChoose={(extent) =>
        extent === "point" ? change({ points: [1, 1] }) : go(withAxes({ ...scene.page, points: null }, scene.model, 2))
      }
    />
  );
}

function GridSize({ scene }: { scene: Scene }) {
  const usual = scene.model.dimension === 2 ? PLANAR_ATLAS_POINTS : ATLAS_POINTS;
  const points = scene.page.points ?? [usual, usual];
  const [across, up] = points;
  return (
    <Field caption="Points">
      <NumberBox
        label="Points across"
        value={across}
        objection={wholeFrom(1)}
        onEnter={(n) => change({ points: [n, up] })}
      />
      ×
      <NumberBox
        label="Points up"
        value={up}
        objection={wholeFrom(1)}
        onEnter={(n) => change({ points: [across, n] })}
      />
    </Field>
  );
}

function nearest(axis: Axis | null | undefined, values: number[], value: number | undefined): number {
  if (!axis || value === undefined) return 0;
  return Math.max(0, Math.min(values.length - 1, Math.round(shareOf(axis, value) * (values.length - 1)) || 0));
}

function Grid({ scene, job }: Props) {
  const [x = null, y = null] = atlasAxes(scene);
  const result = job.stale ? undefined : job.value?.result;
  const cellAt = (across?: number, up?: number): Cell => ({
    i: nearest(x, result?.x ?? [], across),
    j: nearest(y, result?.y ?? [], up),
  });
  const placeOf = ({ i, j }: Cell): Numbers => ({
    ...(x && { [x.name]: result?.x[i] ?? x.from }),
    ...(y && { [y.name]: result?.y[j] ?? y.from }),
  });
  const pick = (at: Pick) => result && setParameters(placeOf(cellAt(at.x, at.y)));

  const cell = cellAt(valueOn(scene, x), valueOn(scene, y));
  const there = { ...scene, page: { ...scene.page, parameters: { ...scene.page.parameters, ...placeOf(cell) } } };
  const details = result && (
    <>
      <Panel title="Outcomes" subtitle={<Values model={scene.model} values={placeOf(cell)} digits={5} />}>
        <div class="below">
          <OutcomeList scene={there} result={result} cell={cell} />
        </div>
      </Panel>
      <OutcomeRuns scene={there} result={result} cell={cell} />
    </>
  );
  return (
    <Layout details={details || <span />}>
      <FigurePanel
        scene={scene}
        title="Pattern atlas"
        subtitle="What runs settle on. Click a cell to see its runs."
        job={job}
        figure="atlas"
        options={{ curves: scene.page.look.curves }}
        size="large"
        main
        toolbar={
          <>
            <AxisPicker scene={scene} which="x" caption="Across" />
            <AxisPicker scene={scene} which="y" caption="Up" />
          </>
        }
        onPick={pick}
        onZoom={(zoom) => zoomAxes(zoom, y ? ["x", "y"] : ["x"])}
        overlay={(frame) => (
          <>
            {x && y && <PinMarkers scene={scene} frame={frame} />}
            <PointMarker scene={scene} frame={frame} x={x} y={y} />
          </>
        )}
      >
        <div class="toolbar">
          <Extent scene={scene} single={false} />
          <GridSize scene={scene} />
          <span class="spring" />
          <ZoomOut which={["x", "y"]} />
        </div>
      </FigurePanel>
      <StartsPanel scene={scene} />
    </Layout>
  );
}

function OnePoint({ scene, job }: Props) {
  const cell = { i: 0, j: 0 };
  const result = job.stale ? undefined : job.value?.result;
  return (
    <Layout details={<StartsPanel scene={scene} />}>
      <ResultPanel
        scene={scene}
        title="Attractors at this point"
        job={job}
        toolbar={<Extent scene={scene} single />}
        main
      >
        {(found) => <OutcomeList scene={scene} result={found} cell={cell} />}
      </ResultPanel>
      <div class="tiles">{result && <OutcomeRuns scene={scene} result={result} cell={cell} />}</div>
    </Layout>
  );
}

export function AtlasView({ scene }: { scene: Scene }) {
  const job = useJob("atlas", atlasRequest(scene));
  return atlasAxes(scene).some(Boolean) ? <Grid scene={scene} job={job} /> : <OnePoint scene={scene} job={job} />;
}
