import type { ComponentChildren } from "preact";
import type { Job } from "../api/hooks";
import type { Model, ResultOf, Schemas } from "../api/types";
import { FigurePanel } from "../components/FigurePanel";
import { Mode } from "../components/Mode";

import { showNumber } from "../numbers";
import { modeRank } from "../state/modes";
import type { Look } from "../state/page";
import type { Scene } from "../state/scene";
import { scene as current } from "../state/store";
import { capitalised, term } from "../words";

/** The figures of a run, the main one first. */
export function runFigures(model: Model): [name: string, text: string][] {
  const inTime: [string, string][] = [
    ["series", "Time series"],
    ["phase", "Phase portrait"],
  ];
  if (!model.has_domain) return inTime;
  if (model.dimension === 2)
    return [["field", "Field"], ["snapshots", "Snapshots"], ["spectrum", "Spectrum"], ...inTime, ["modes", "Modes"]];
  return [["heatmap", "Space–time"], ["surface", "Surface"], ["profile", "Profile"], ...inTime, ["modes", "Modes"]];
}

export function runFigure(model: Model, wanted?: string): string {
  const names = runFigures(model).map(([name]) => name);
  return names.find((name) => name === wanted) ?? names[0] ?? "main";
}

/** Those that show a domain of two dimensions, or its wave vectors, at a true shape. */
export const PICTURES = ["field", "snapshots", "spectrum"];

/** A profile is uneven of itself, so its strongest mode says nothing. */
export function PatternName({ pattern }: { pattern: Schemas["Pattern"] }) {
  const hasProfiles = current.value?.model.has_profiles;
  return (
    <span class="pattern">
      <strong>{hasProfiles && pattern.type === "pattern" ? "Steady profile" : capitalised(term(pattern.type))}</strong>
      {pattern.shape && `: ${pattern.shape}`}
      {!hasProfiles && modeRank(pattern.mode) > 0 && (
        <>
          , mode <Mode mode={pattern.mode} />
        </>
      )}
      {pattern.period !== null && `, period ${showNumber(pattern.period, 5)}`}
      {pattern.locking && `, locked ${pattern.locking.join(":")}`}
      {typeof pattern.speed === "number" &&
        `, ${pattern.type === "rotating-wave" ? "angular " : ""}speed ${showNumber(Math.abs(pattern.speed), 4)}`}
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
  const figure = runFigure(scene.model, look.figure);
  // Beside another view there is room for one picture.
  const species = look.species ?? (PICTURES.includes(figure) ? scene.model.species[0]?.name : undefined);
  return (
    <FigurePanel
      {...rest}
      scene={scene}
      job={job}
      figure={figure}
      fitted={PICTURES.includes(figure)}
      options={{ species, window: look.window }}
      size="medium"
    >
      <RunSummary result={job.value?.result} />
      {children}
    </FigurePanel>
  );
}
