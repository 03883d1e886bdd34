import { useJob } from "../api/hooks";
import { Switch } from "../components/inputs";
import { Values } from "../components/Name";
import { PageLink } from "../components/PageLink";
import { Panel } from "../components/Panel";
import { PICTURES, RunPanel, runFigure, runFigures } from "../panels/RunPanel";
import { InitialValues, RunSettings } from "../panels/RunSettings";
import { SpeciesChoice } from "../panels/SpeciesChoice";
import { inView, setLook } from "../state/actions";
import type { Pin } from "../state/page";
import { addPin, distinctive } from "../state/pins";
import { simulationRequest } from "../state/requests";
import type { Scene } from "../state/scene";
import { change } from "../state/store";

/** A browser keeps only a few 3-D canvases alive at once. */
const isFlat = (figure?: string) => figure !== "surface";

function PinnedRun({ scene, pin, figure }: { scene: Scene; pin: Pin; figure: string }) {
  const { page, model } = scene;
  const job = useJob("simulation", simulationRequest(scene, pin.parameters));
  const there = { ...inView(page, "simulation"), parameters: { ...page.parameters, ...pin.parameters } };
  return (
    <RunPanel
      scene={scene}
      title={pin.label}
      subtitle={<Values model={model} values={distinctive(scene, pin)} digits={5} />}
      job={job}
      look={{ ...page.look, figure }}
      actions={
        <PageLink to={there} class="button" aria-label={`Open the simulation at ${pin.label}`}>
          Open
        </PageLink>
      }
    />
  );
}

/** The runs at the pinned points, side by side, from the same start. */
export function CompareView({ scene }: { scene: Scene }) {
  const { page, model } = scene;
  const figure = runFigure(model, isFlat(page.look.figure) ? page.look.figure : undefined);
  const pinHere = (
    <button type="button" onClick={() => addPin(scene)}>
      Pin the current point
    </button>
  );
  return (
    <div class="column">
      <Panel
        title="Compare runs"
        subtitle="One run for each pinned point, all from the same start."
        main
        actions={pinHere}
      >
        <div class="below">
          <div class="toolbar">
            <Switch
              label="Figure"
              value={figure}
              choices={runFigures(model).filter(([name]) => isFlat(name))}
              onChoose={(name) => setLook({ figure: name })}
            />
            <SpeciesChoice scene={scene} usual={["phase", "modes", ...PICTURES].includes(figure) ? 0 : "all"} />
            <RunSettings scene={scene} />
          </div>
          <InitialValues
            scene={scene}
            label="Initial value of"
            initial={page.initial}
            noisy
            onChange={(initial) => change({ initial })}
          />
          {!page.pins.length && (
            <p class="message">Nothing is pinned yet. Pin points on the map, or set the sliders and pin here.</p>
          )}
        </div>
      </Panel>
      <div class="tiles">
        {page.pins.map((pin, i) => (
          <PinnedRun key={i} scene={scene} pin={pin} figure={figure} />
        ))}
      </div>
    </div>
  );
}
