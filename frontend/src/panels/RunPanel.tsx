import type { ComponentChildren } from "preact";
import type { Job } from "../api/hooks";
import type { Model, ResultOf, Schemas } from "../api/types";
import { FigurePanel } from "../components/FigurePanel";
import { Mode } from "../components/Mode";

import { showNumber } from "../numbers";
import type { Look } from "../state/page";
import type { Scene } from "../state/scene";
import { capitalised, term } from "../words";

/** The figures of a run, the main one first. */
export function runFigures(model: Model): [name: string, text: string][] {
  const inTime: [string, string][] = [
    ["series", "Time series"],
    ["phase", "Phase portrait"],
  ];
  if (!model.has_domain) return inTime;
  return [["heatmap", "Space–time"], ["surface", "Surface"], ["profile", "Profile"], ...inTime, ["modes", "Modes"]];
}

export function runFigure(model: Model, wanted?: string): string {
  const names = runFigures(model).map(([name]) => name);
  return names.find((name) => name === wanted) ?? names[0] ?? "main";
}

export function PatternName({ pattern }: { pattern: Schemas["Pattern"] }) {
  return (
    <span class="pattern">
      <strong>{capitalised(term(pattern.type))}</strong>
      {[pattern.mode].flat().some(Boolean) && (
        <>
          , mode <Mode mode={pattern.mode} />
        </>
      )}
      {pattern.period !== null && `, period ${showNumber(pattern.period, 5)}`}
    </span>
  );
}

/** What a run came to. If it was cut short, the cause is among its unresolved regions. */
export function RunSummary({ result }: { result?: ResultOf<"simulation"> }) {
  if (!result) return null;
  return result.stopped ? (
    <p class="summary">
      <strong>Stopped</strong> at <var>t</var> = {showNumber(result.stopped.t)}
    </p>
  ) : (
    <p class="summary">
      <PatternName pattern={result.pattern} />
    </p>
  );
}

interface Props {
  scene: Scene;
  title: string;
  subtitle?: ComponentChildren;
  job: Job<"simulation">;
  look?: Look;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

/** A run beside another view. */
export function RunPanel({ scene, job, look = {}, children, ...rest }: Props) {
  return (
    <FigurePanel
      {...rest}
      scene={scene}
      job={job}
      figure={runFigure(scene.model, look.figure)}
      options={{ species: look.species, window: look.window }}
      size="medium"
    >
      <RunSummary result={job.value?.result} />
      {children}
    </FigurePanel>
  );
}
