import { useJob } from "../../api/hooks";
import { AxisPicker } from "../../components/AxisPicker";
import { FigurePanel } from "../../components/FigurePanel";
import { type Choices, Switch } from "../../components/inputs";
import { LinkedRun, LinkedSpectrum } from "../../panels/LinkedPanels";
import { ModeChoice } from "../../panels/ModeChoice";
import { CriticalShapes, ProfilesPanel } from "../../panels/ProfilePanels";
import { SpeciesChoice } from "../../panels/SpeciesChoice";
import type { Pick } from "../../plot/figure";
import { PointMarker, parametersAt } from "../../plot/Markers";
import { setLook, setParameters } from "../../state/actions";
import type { Axis } from "../../state/page";
import { scanRequest } from "../../state/requests";
import { isAt, type Scene, valueOn } from "../../state/scene";
import { Layout, Unavailable } from "../Layout";
import { ZoomOut, zoomAxes } from "../zoom";
import { BifurcationPanel } from "./BifurcationPanel";
import { ScanTable } from "./ScanTable";

const FIGURES: Choices<string> = [
  ["growth", "Growth rates"],
  ["states", "Steady state"],
  ["switching", "Switching functions"],
];
const OF_EVERY_SCAN = ["growth", "states"];

function Scan({ scene, axis }: { scene: Scene; axis: Axis }) {
  const { page, model } = scene;
  const job = useJob("scan", scanRequest(scene, axis));
  const result = job.value?.result;
  const figures = FIGURES.filter(([name]) => result?.figures.includes(name) ?? OF_EVERY_SCAN.includes(name));
  const figure = (figures.find(([name]) => name === page.look.figure) ?? figures[0])?.[0] ?? "main";
  const current = valueOn(scene, axis);
  const selected = job.stale ? undefined : result?.bifurcations.find(({ value }) => isAt(axis, value, current));
  const last = selected?.index === 0 ? 0 : selected?.index === (result?.branch.value.length ?? 0) - 1 ? 1 : undefined;
  // Where a profile dies out, there is none to run from or to find the roots of.
  const diesOut = model.has_profiles && last !== undefined && result?.branch.ends[last] === "extinction";

  function pick({ x, hit }: Pick): void {
    const point = hit?.kind === "bifurcation" && !job.stale ? result?.bifurcations[hit.vertex ?? -1] : undefined;
    setParameters(point ? { [axis.name]: point.value } : parametersAt(scene, [axis], [x]));
  }

  return (
    <Layout
      details={
        <>
          {selected && <BifurcationPanel model={model} parameter={axis.name} point={selected} />}
          {selected && <CriticalShapes scene={scene} job={job} point={result?.bifurcations.indexOf(selected)} />}
          {!selected && model.has_profiles && <ProfilesPanel scene={scene} />}
          {!diesOut && <LinkedRun scene={scene} axes={[axis]} />}
          {!diesOut && <LinkedSpectrum scene={scene} profiles={false} />}
        </>
      }
    >
      <FigurePanel
        scene={scene}
        title="Scan"
        subtitle={`Click a bifurcation for its ${model.has_profiles ? "eigenfunction and " : ""}normal form, or anywhere to simulate.`}
        job={job}
        figure={figure}
        options={figure === "states" ? { species: page.look.species } : { mode: page.look.mode }}
        size="medium"
        main
        toolbar={
          <>
            <AxisPicker scene={scene} which="x" caption="Vary" />
            <ZoomOut which={["x"]} />
          </>
        }
        onPick={pick}
        onZoom={(zoom) => zoomAxes(zoom, ["x"])}
        overlay={(frame) => <PointMarker scene={scene} frame={frame} x={axis} y={null} />}
      >
        <div class="toolbar">
          <Switch label="Figure" value={figure} choices={figures} onChoose={(name) => setLook({ figure: name })} />
          {figure === "states" ? (
            <SpeciesChoice scene={scene} usual="all" />
          ) : (
            <ModeChoice scene={scene} modes={result?.bifurcations.map(({ mode }) => mode) ?? []} />
          )}
        </div>
      </FigurePanel>
      {result && <ScanTable model={model} result={result} selected={selected} />}
    </Layout>
  );
}

export function ScanView({ scene }: { scene: Scene }) {
  const { x } = scene.page;
  return x ? (
    <Scan scene={scene} axis={x} />
  ) : (
    <Unavailable title="Scan">This model has no parameter to vary.</Unavailable>
  );
}
