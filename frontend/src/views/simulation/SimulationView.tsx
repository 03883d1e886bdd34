import { useState } from "preact/hooks";
import { useJob } from "../../api/hooks";
import { FigurePanel } from "../../components/FigurePanel";
import { Field, NumberBox, Switch } from "../../components/inputs";
import { significant } from "../../numbers";
import { RunSummary, runFigure, runFigures } from "../../panels/RunPanel";
import { SpeciesChoice } from "../../panels/SpeciesChoice";
import type { Zoom } from "../../plot/figure";
import { setField, setLook } from "../../state/actions";
import { zoomedTo } from "../../state/axis";
import type { Look } from "../../state/page";
import { withEntry } from "../../state/records";
import { simulationRequest } from "../../state/requests";
import type { Scene } from "../../state/scene";
import { change } from "../../state/store";
import { Layout } from "../Layout";
import { OutcomePanel } from "./OutcomePanel";
import { StartPanel } from "./StartPanel";

const AGAINST_TIME = ["heatmap", "series", "modes"];
const AT_ONE_PLACE = ["series", "phase"];

function Position({ position, length }: { position?: number; length?: number }) {
  const end = significant(length ?? Number.MAX_VALUE / 10, 4);
  return (
    <Field caption={["At ", <var>x</var>, " ="]}>
      <NumberBox
        label="Position in the domain"
        value={position}
        placeholder="auto"
        objection={(x) => (x < 0 || x > end) && `The domain runs from 0 to ${end}.`}
        onEnter={(x) => setLook({ position: Math.min(x, length ?? x) })}
        onClear={() => setLook({ position: undefined })}
      />
    </Field>
  );
}

export function SimulationView({ scene }: { scene: Scene }) {
  const { page, model } = scene;
  const job = useJob("simulation", simulationRequest(scene));
  const [drawnWindow, setDrawnWindow] = useState<Look["window"]>();
  const result = job.value?.result;
  const figure = runFigure(model, page.look.figure);
  const [t_from, t_to] = job.value?.request.window ?? [];
  const { species, against, window, position } = page.look;

  /** The run is asked for again with all its frames inside the chosen times, so no zoom aliases. */
  function zoom({ x }: Zoom): void {
    const end = result?.t.at(-1);
    if (!x || end === undefined) return;
    const { from, to } = zoomedTo({ name: "t", from: 0, to: end, log: false }, x);
    if (from < end && to > Math.max(from, 0)) setField("window", [Math.max(from, 0), Math.min(to, end)]);
  }

  function chooseWindow(chosen: string): void {
    const look = { ...page.look, window: chosen === "end" ? ("end" as const) : ("all" as const) };
    change({ look, fields: withEntry(page.fields, "window", undefined) });
  }

  return (
    <Layout
      details={
        <>
          {result && <OutcomePanel model={model} result={result} />}
          <StartPanel scene={scene} job={job} />
        </>
      }
    >
      <FigurePanel
        scene={scene}
        title="Simulation"
        subtitle={AGAINST_TIME.includes(figure) && "Drag to zoom in time."}
        job={job}
        figure={figure}
        options={{ species, against, window, x: position, t_from, t_to }}
        size={figure === "surface" ? "wide" : "large"}
        main
        toolbar={
          <Switch
            label="Figure"
            value={figure}
            choices={runFigures(model)}
            onChoose={(name) => setLook({ figure: name })}
          />
        }
        onZoom={AGAINST_TIME.includes(figure) ? zoom : undefined}
        onDrawn={(drawing) => setDrawnWindow(drawing.figure.layout.meta.window)}
      >
        <div class="toolbar">
          <Switch
            label="Times shown"
            value={"window" in page.fields ? "" : (window ?? drawnWindow ?? "")}
            choices={[
              ["all", "Whole run"],
              ["end", "Last periods"],
            ]}
            onChoose={chooseWindow}
          />
          <SpeciesChoice scene={scene} usual={["heatmap", "series", "profile"].includes(figure) ? "all" : 0} />
          {figure === "phase" && (
            <SpeciesChoice
              scene={scene}
              which="against"
              usual={species && species !== model.species[0]?.name ? 0 : 1}
            />
          )}
          {model.has_domain && AT_ONE_PLACE.includes(figure) && (
            <Position position={position} length={result?.x.at(-1)} />
          )}
        </div>
        <RunSummary result={result} />
      </FigurePanel>
    </Layout>
  );
}
