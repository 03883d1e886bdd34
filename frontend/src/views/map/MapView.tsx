import { useRef } from "preact/hooks";
import { type Drawing, useJob } from "../../api/hooks";
import { AxisPicker } from "../../components/AxisPicker";
import { FigurePanel } from "../../components/FigurePanel";

import { LinkedRun, LinkedSpectrum } from "../../panels/LinkedPanels";
import { ModeKey } from "../../panels/ModeChoice";
import type { Pick } from "../../plot/figure";
import { PinMarkers, PointMarker, parametersAt } from "../../plot/Markers";
import { setParameters } from "../../state/actions";
import type { Axis } from "../../state/page";
import { coarsened, mapRequest } from "../../state/requests";
import type { Scene } from "../../state/scene";
import { Layout, Unavailable } from "../Layout";
import { zoomAxes } from "../zoom";
import { BranchCurveTable } from "./BranchCurves";
import { CurvePanel } from "./CurvePanel";
import { MapOptions } from "./MapOptions";
import { MeetingPanel } from "./MeetingPanel";
import { MeetingTable } from "./MeetingTable";
import { SpecialPanel, SpecialTable } from "./SpecialPoints";
import { placeOfHit, selectionOf } from "./selection";

function Plane({ scene, x, y }: { scene: Scene; x: Axis; y: Axis }) {
  const request = mapRequest(scene, x, y);
  const job = useJob("map", request, { coarse: coarsened(request) });
  const result = job.value?.result;
  const selection = result && !job.stale ? selectionOf(scene, result, x, y) : {};
  const { cells, curves, coexisting, mode } = scene.page.look;
  const bounding = result?.curves.filter((curve) => curve.on_boundary.some(Boolean));
  const measured = useRef<Drawing["answer"]>(null);

  function pick({ x: across, y: up, hit }: Pick): void {
    const exact = hit && result && !job.stale && placeOfHit(scene, result, hit);
    setParameters(exact || parametersAt(scene, [x, y], [across, up]));
  }

  /** For benchmarks: the time from a change to the frame that shows its map. */
  function measure({ answer }: Drawing): void {
    if (measured.current === answer || answer.preview) return;
    measured.current = answer;
    const kind = answer.coarse ? "coarse" : "fine";
    requestAnimationFrame(() => performance.measure(`map:${kind}`, { start: answer.askedAt }));
  }

  return (
    <Layout
      details={
        <>
          {result && selection.onCurve && <CurvePanel scene={scene} result={result} {...selection.onCurve} />}
          {selection.point !== undefined && <MeetingPanel scene={scene} job={job} index={selection.point} />}
          {result && <SpecialPanel scene={scene} result={result} selected={selection.special} />}
          <LinkedRun scene={scene} axes={[x, y]} />
          <LinkedSpectrum scene={scene} />
        </>
      }
    >
      <FigurePanel
        scene={scene}
        title="Stability map"
        subtitle="Click a point to simulate it, and drag to zoom."
        job={job}
        figure="map"
        options={{ cells, curves, coexisting, mode }}
        size="large"
        main
        toolbar={
          <>
            <AxisPicker scene={scene} which="x" caption="Across" />
            <AxisPicker scene={scene} which="y" caption="Up" />
          </>
        }
        onPick={pick}
        onZoom={(zoom) => zoomAxes(zoom, ["x", "y"])}
        onDrawn={measure}
        overlay={(frame) => (
          <>
            <PinMarkers scene={scene} frame={frame} />
            <PointMarker scene={scene} frame={frame} x={x} y={y} />
          </>
        )}
      >
        <MapOptions
          scene={scene}
          hasOtherStates={Boolean(result?.coexisting_curves.length)}
          modes={result?.curves.map((curve) => curve.mode) ?? []}
        />
        <ModeKey scene={scene} caption="On the boundary" modes={bounding?.map((curve) => curve.mode) ?? []} />
      </FigurePanel>
      {result && result.branch_curves.length > 0 && <BranchCurveTable scene={scene} result={result} />}
      {result && result.points.length > 0 && <MeetingTable scene={scene} result={result} selected={selection.point} />}
      {result && result.special_points.length > 0 && (
        <SpecialTable scene={scene} result={result} selected={selection.special} />
      )}
    </Layout>
  );
}

export function MapView({ scene }: { scene: Scene }) {
  const { x, y } = scene.page;
  if (x && y) return <Plane scene={scene} x={x} y={y} />;
  return (
    <Unavailable title="Stability map">
      A map needs two parameters to vary. Add one to the model, or look at its scan or its simulation.
    </Unavailable>
  );
}
