import type { ComponentChildren } from "preact";
import { useRef } from "preact/hooks";
import { type Drawing, type Job, useFigure } from "../api/hooks";
import type { Query } from "../api/http";
import { ExportMenu } from "../export/ExportMenu";
import { FilmControls } from "../film/FilmControls";
import { type Clock, usePlayback } from "../film/usePlayback";
import { type Interaction, Plot } from "../plot/Plot";
import type { Graph } from "../plot/plotly";
import { useRoom } from "../plot/room";
import type { Scene } from "../state/scene";
import { Failure, Panel, Unresolved } from "./Panel";
import { Warnings } from "./Warnings";

interface Props extends Omit<Interaction, "onDrawn"> {
  scene: Scene;
  title: string;
  subtitle?: ComponentChildren;
  job: Job;
  figure: string;
  options?: Query;
  size: "large" | "wide" | "medium" | "small";
  main?: boolean;
  /** The job's progress, unresolved regions and warnings are shown by another panel. */
  secondary?: boolean;
  bare?: boolean;
  /** The figure holds pictures of a domain, which the server fits to the panel's width. */
  fitted?: boolean;
  clock?: Clock;
  onDrawn?(drawing: Drawing): void;
  actions?: ComponentChildren;
  toolbar?: ComponentChildren;
  children?: ComponentChildren;
}

/** One figure of a job, with its progress, its errors and its exports. */
export function FigurePanel(props: Props) {
  const { scene, title, job, options = {}, secondary } = props;
  const graph = useRef<Graph>(null);
  // After an edit of the model, the old answer may not have the figure that the new one will.
  const isOutdated = job.stale && job.value?.result?.figures.includes(props.figure) === false;
  const stage = useRef<HTMLDivElement>(null);
  const room = useRoom(stage, Boolean(props.fitted), Boolean(props.main));
  const isWaiting = isOutdated || (props.fitted && !room);
  const fetched = useFigure(isWaiting ? undefined : job.value, props.figure, { ...options, ...room });
  const drawing = fetched.value;
  const { figure, playback, ...film } = usePlayback(drawing, props.clock);
  const error = job.error ?? fetched.error ?? film.error;
  const time = playback && { t: figure?.layout.meta.t, window: figure?.layout.meta.window };

  const exports = (
    <ExportMenu
      scene={scene}
      title={title}
      job={job}
      tables={figure?.layout.meta.tables}
      picture={figure && { name: props.figure, options: { ...options, ...time }, graph }}
      animated={Boolean(playback)}
    />
  );
  return (
    <Panel
      title={title}
      subtitle={props.subtitle}
      main={props.main}
      work={secondary ? undefined : job}
      alsoBusy={fetched.busy || film.busy}
      actions={[props.actions, exports]}
    >
      {props.toolbar && <div class="toolbar">{props.toolbar}</div>}
      <div
        ref={stage}
        class={`stage ${props.size}`}
        style={{ height: figure?.layout.height && `${figure.layout.height}px` }}
        data-stale={job.stale}
        data-failed={Boolean(error)}
        data-waiting={job.progress?.message}
      >
        <Failure error={error} />
        {figure && drawing && (
          <Plot
            figure={figure}
            label={`Figure: ${title}`}
            graph={graph}
            bare={props.bare}
            onPick={props.onPick}
            onZoom={props.onZoom}
            onDrawn={() => props.onDrawn?.(drawing)}
            overlay={props.overlay}
          />
        )}
      </div>
      <div class="below" data-stale={job.stale}>
        {playback && <FilmControls {...playback} />}
        {!secondary && <Unresolved model={scene.model} regions={job.value?.result?.unresolved} />}
        {!secondary && <Warnings of={job} main={props.main} />}
        {props.children}
      </div>
    </Panel>
  );
}
