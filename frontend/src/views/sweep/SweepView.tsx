import { useJob } from "../../api/hooks";
import type { ResultOf } from "../../api/types";
import { AxisPicker } from "../../components/AxisPicker";
import { FigurePanel } from "../../components/FigurePanel";
import { Field, NumberBox, Switch, wholeFrom } from "../../components/inputs";
import { Name } from "../../components/Name";
import { showNumber } from "../../numbers";
import { LinkedRun } from "../../panels/LinkedPanels";
import { SpeciesChoice } from "../../panels/SpeciesChoice";
import { PointMarker } from "../../plot/Markers";
import { setParameters } from "../../state/actions";
import { shareOf } from "../../state/axis";
import type { Axis } from "../../state/page";
import { sweepRequest } from "../../state/requests";
import { type Scene, valueOn } from "../../state/scene";
import { change } from "../../state/store";
import { Layout, Unavailable } from "../Layout";
import { ZoomOut, zoomAxes } from "../zoom";
import { SweepSettings, ValuePanel, Verdict } from "./SweepPanels";

const MANNERS = [
  ["up", "Upward"],
  ["down", "Downward"],
  ["both", "Both"],
  ["afresh", "Each afresh"],
] as const;

function Manner({ scene: { page } }: { scene: Scene }) {
  const { direction, afresh, ...others } = page.fields;
  const manner = afresh ? "afresh" : (MANNERS.find(([one]) => one === direction)?.[0] ?? "up");
  return (
    <Switch
      label="Direction"
      value={manner}
      choices={[...MANNERS]}
      onChoose={(next) =>
        change({ fields: { ...others, ...(next === "afresh" ? { afresh: true } : { direction: next }) } })
      }
    />
  );
}

/** The value of the sweep that is nearest to this one. */
function nearestValue(result: ResultOf<"sweep">, axis: Axis, value: number): number {
  const distance = (other: number) => Math.abs(shareOf(axis, other) - shareOf(axis, value));
  return result.value.reduce((best, other) => (distance(other) < distance(best) ? other : best));
}

function Sweep({ scene, axis }: { scene: Scene; axis: Axis }) {
  const job = useJob("sweep", sweepRequest(scene, axis));
  const result = job.stale ? undefined : job.value?.result;
  const nearest = (value: number) => (result ? nearestValue(result, axis, value) : value);
  const chosen = nearest(valueOn(scene, axis) ?? axis.from);

  return (
    <Layout
      details={
        <>
          {result && <ValuePanel scene={scene} result={result} value={chosen} />}
          {!job.busy && <LinkedRun scene={scene} axes={[axis]} />}
        </>
      }
    >
      <FigurePanel
        scene={scene}
        title="Orbit diagram"
        subtitle={result ? <Verdict scene={scene} result={result} value={chosen} /> : undefined}
        job={job}
        figure="orbits"
        options={{ species: scene.page.look.species }}
        size="large"
        main
        toolbar={
          <>
            <AxisPicker scene={scene} which="x" caption="Vary" />
            <Manner scene={scene} />
          </>
        }
        onPick={({ x }) => setParameters({ [axis.name]: nearest(x) })}
        onZoom={(zoom) => zoomAxes(zoom, ["x"])}
        overlay={(frame) => <PointMarker scene={scene} frame={frame} x={axis} y={null} />}
      >
        <div class="toolbar">
          <SpeciesChoice scene={scene} />
          <Field caption="Values">
            <NumberBox
              label="Number of values"
              value={scene.page.points?.[0]}
              placeholder={result && String(new Set(result.value).size)}
              objection={wholeFrom(2)}
              onEnter={(count) => change({ points: [count, count] })}
              onClear={() => change({ points: null })}
            />
          </Field>
          <span class="spring" />
          <ZoomOut which={["x"]} />
        </div>
        {result?.hysteresis.map(([from, to]) => (
          <p key={from} class="summary">
            The two directions end differently {from === to ? "at " : `for ${showNumber(from, 5)} ≤ `}
            <Name model={scene.model} name={result.parameter} /> {from === to ? "=" : "≤"} {showNumber(to, 5)}.
          </p>
        ))}
      </FigurePanel>
      <SweepSettings scene={scene} />
    </Layout>
  );
}

export function SweepView({ scene }: { scene: Scene }) {
  const { x } = scene.page;
  if (!x) return <Unavailable title="Orbit diagram">This model has no parameter to vary.</Unavailable>;
  return <Sweep scene={scene} axis={x} />;
}
