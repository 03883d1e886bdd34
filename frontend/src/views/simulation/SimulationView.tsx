import { useState } from "preact/hooks";
import { useJob } from "../../api/hooks";
import { FigurePanel } from "../../components/FigurePanel";
import { Switch } from "../../components/inputs";
import { PICTURES, RunSummary, runFigure, runFigures } from "../../panels/RunPanel";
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
import { PictureOptions, Position } from "./FigureChoices";
import { OutcomePanel } from "./OutcomePanel";
import { StartPanel } from "./StartPanel";

const AGAINST_TIME = ["heatmap", "series", "modes"];
const AT_ONE_PLACE = ["series", "phase"];

export function SimulationView({ scene }: { scene: Scene }) {
  const { page, model } = scene;
  const job = useJob("simulation", simulationRequest(scene));
  const [drawnWindow, setDrawnWindow] = useState<Look["window"]>();
  const result = job.value?.result;
  const figure = runFigure(model, page.look.figure);
  const [t_from, t_to] = job.value?.request.window ?? [];
  const { species, against, window, position, position_y, time, times, colours, panels } = page.look;
  const isZoomed = "window" in page.fields;
  const isPicture = PICTURES.includes(figure);
  const hasLastPeriods = !isPicture || isZoomed || Boolean(result?.pattern.period ?? result?.pattern.cycle);
  // A time that a link holds may lie past the end of a run that has since been shortened.
  const within = (t: number) => Math.min(t, result?.t_end ?? 0);
  const options = isPicture
    ? {
        species: figure !== "field" ? species : panels ? undefined : (species ?? model.species[0]?.name),
        window: isZoomed ? undefined : window,
        colours: figure === "field" ? colours : undefined,
        t: figure === "spectrum" && result && time !== undefined ? within(time) : undefined,
        times: figure === "snapshots" && result ? times?.map(within) : undefined,
      }
    : { species, against, window, x: position, y: position_y, t_from, t_to };

  /** The run is asked for again with all its frames inside the chosen times, so no zoom aliases. */
  function zoom({ x }: Zoom): void {
    const end = result?.t.at(-1);
    if (!x || end === undefined) return;
    const { from, to } = zoomedTo({ name: "t", from: 0, to: end, log: false }, x);
    if (from < end && to > Math.max(from, 0)) setField("window", [Math.max(from, 0), Math.min(to, end)]);
  }

  function chooseWindow(chosen: string): void {
    const look = {
      ...page.look,
      time: undefined,
      times: undefined,
      window: chosen === "end" ? ("end" as const) : ("all" as const),
    };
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
        options={options}
        fitted={isPicture}
        clock={{ time, onRest: (chosen) => setLook({ time: chosen }, "time") }}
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
          {hasLastPeriods && (
            <Switch
              label="Times shown"
              value={isZoomed ? "" : (window ?? drawnWindow ?? "")}
              choices={[
                ["all", "Whole run"],
                ["end", "Last periods"],
              ]}
              onChoose={chooseWindow}
            />
          )}
          {!(figure === "field" && panels) && (
            <SpeciesChoice
              scene={scene}
              usual={["heatmap", "series", "profile", "snapshots"].includes(figure) ? "all" : 0}
            />
          )}
          {figure === "phase" && (
            <SpeciesChoice
              scene={scene}
              which="against"
              usual={species && species !== model.species[0]?.name ? 0 : 1}
            />
          )}
          {model.has_domain && AT_ONE_PLACE.includes(figure) && <Position scene={scene} result={result} />}
          <PictureOptions scene={scene} figure={figure} end={result?.t_end} />
        </div>
        <RunSummary result={result} />
      </FigurePanel>
    </Layout>
  );
}
