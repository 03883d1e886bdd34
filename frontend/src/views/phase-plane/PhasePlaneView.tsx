import { useJob } from "../../api/hooks";
import { FigurePanel } from "../../components/FigurePanel";
import { Field, NumberBox } from "../../components/inputs";
import { Name } from "../../components/Name";
import { Note } from "../../components/Prose";
import type { Pick, Zoom } from "../../plot/figure";
import { setField, setLook } from "../../state/actions";
import { tidy, zoomedOut, zoomedTo } from "../../state/axis";
import { type Axis, isInterval } from "../../state/page";
import { phasePlaneRequest } from "../../state/requests";
import type { Scene } from "../../state/scene";
import { Layout, Unavailable } from "../Layout";
import { type Ends, setStarts, setWindow, startsOf } from "./choices";
import { PortraitPanel, TrajectoriesPanel } from "./PortraitPanels";

function show(axes: Axis[]): void {
  setWindow(
    Object.fromEntries(axes.filter(isInterval).map(({ name, from, to }): [string, Ends] => [name, [from, to]])),
  );
}

function Side({ scene, axis }: { scene: Scene; axis: Axis }) {
  const { name, from, to } = zoomedTo(axis, [axis.from, axis.to]);
  return (
    <Field caption={<Name model={scene.model} name={name} />}>
      <NumberBox
        label={`${name}: from`}
        value={from}
        onEnter={(low) => show([{ ...axis, from: low, to: low < to ? to : low + to - from }])}
      />
      <span class="caption">to</span>
      <NumberBox
        label={`${name}: to`}
        value={to}
        objection={(high) => high <= from && `It must be above ${from}.`}
        onEnter={(high) => show([{ ...axis, from, to: high }])}
      />
    </Field>
  );
}

function PhasePlane({ scene }: { scene: Scene }) {
  const { page, model } = scene;
  const job = useJob("phase_plane", phasePlaneRequest(scene), { quick: true });
  const result = job.value?.result;
  const names = model.species.map(({ name }) => name);
  if (page.look.species === names[1]) names.reverse();
  const axes = names.flatMap((name): Axis[] => {
    const ends = result?.window[name];
    return ends ? [{ name, from: ends[0], to: ends[1], log: false }] : [];
  });
  const [across, up] = axes;

  function pick({ x, y }: Pick): void {
    // The figure reaches a little past the window, and a click there means its edge: a density of 0, and not below.
    const placed = (axis: Axis, value: number) => Math.max(axis.from === 0 ? 0 : -Infinity, tidy(axis, value));
    if (across && up) setStarts([...startsOf(page), { [across.name]: placed(across, x), [up.name]: placed(up, y) }]);
  }
  const zoom = ({ x, y }: Zoom) => across && up && show([x ? zoomedTo(across, x) : across, y ? zoomedTo(up, y) : up]);

  return (
    <Layout
      details={
        <>
          {result && <PortraitPanel model={model} result={result} stale={job.stale} />}
          <TrajectoriesPanel scene={scene} result={job.stale ? undefined : result} axes={axes} />
        </>
      }
    >
      <FigurePanel
        scene={scene}
        title="Phase plane"
        subtitle={`${result?.is_reduced ? "The kinetics alone. " : ""}Click for a trajectory, and drag to zoom.`}
        job={job}
        figure="portrait"
        options={{ species: page.look.species }}
        size="large"
        main
        toolbar={
          <>
            {axes.map((axis) => (
              <Side key={axis.name} scene={scene} axis={axis} />
            ))}
            <span class="spring" />
            <button type="button" onClick={() => setLook({ species: names[1] })}>
              Swap
            </button>
            <button type="button" disabled={!up} onClick={() => show(axes.map(zoomedOut))}>
              Zoom out
            </button>
            <button type="button" disabled={!page.fields.window} onClick={() => setField("window", undefined)}>
              Fit
            </button>
          </>
        }
        onPick={pick}
        onZoom={zoom}
      >
        {result?.notes.map((note) => (
          <Note key={note}>{note}</Note>
        ))}
      </FigurePanel>
    </Layout>
  );
}

export function PhasePlaneView({ scene }: { scene: Scene }) {
  const count = scene.model.species.length;
  if (count === 2) return <PhasePlane scene={scene} />;
  return (
    <Unavailable title="Phase plane">
      A phase plane needs exactly two species, and this model has {count}. Simulation can draw a run as a phase
      portrait.
    </Unavailable>
  );
}
