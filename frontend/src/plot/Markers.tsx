/** The current point and the pins. They are elements above the figure, so moving them redraws nothing. */

import type { TargetedKeyboardEvent, TargetedPointerEvent } from "preact";
import { showNumber } from "../numbers";
import { setParameters } from "../state/actions";
import { clamp, shareOf, tidy, valueAt } from "../state/axis";
import type { Axis, Numbers } from "../state/page";
import { pinsInPlane } from "../state/pins";
import { type Scene, symbolOf, valueOn } from "../state/scene";
import type { Frame } from "./plotly";

const ARROWS: Record<string, [number, number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowDown: [0, -1],
  ArrowUp: [0, 1],
};

const isInside = (share: number) => share > -1e-6 && share < 1 + 1e-6;

/** Where a point is drawn; one that has no value on an axis is a line across the figure. Null if it is outside. */
function placed(frame: Frame, x?: number, y?: number) {
  const across = x === undefined ? 0.5 : shareOf(frame.x.axis, x);
  const up = y === undefined ? 0.5 : shareOf(frame.y.axis, y);
  if (!isInside(across) || !isInside(up)) return null;
  return {
    left: `${frame.x.start + across * frame.x.length}px`,
    top: `${frame.y.start + (1 - up) * frame.y.length}px`,
    width: x === undefined ? `${frame.x.length}px` : undefined,
    height: y === undefined ? `${frame.y.length}px` : undefined,
  };
}

/** The parameters at a place on the axes, rounded to what a pointer can mean. */
export function parametersAt(scene: Scene, axes: (Axis | null)[], values: number[]): Numbers {
  const entries = axes.flatMap((axis, i) =>
    axis && valueOn(scene, axis) !== undefined ? [[axis.name, clamp(axis, tidy(axis, values[i] ?? 0))]] : [],
  );
  return Object.fromEntries(entries);
}

interface Props {
  scene: Scene;
  frame: Frame;
  x: Axis | null;
  y: Axis | null;
}

export function PointMarker({ scene, frame, x, y }: Props) {
  const axes = [x, y];
  const values = axes.map((axis) => valueOn(scene, axis));
  const style = placed(frame, values[0], values[1]);
  if (!style) return null;

  function drag(event: TargetedPointerEvent<HTMLButtonElement>): void {
    const box = event.currentTarget.parentElement?.getBoundingClientRect();
    if (!box || !event.currentTarget.hasPointerCapture(event.pointerId)) return;
    const across = (event.clientX - box.left - frame.x.start) / frame.x.length;
    const up = 1 - (event.clientY - box.top - frame.y.start) / frame.y.length;
    setParameters(parametersAt(scene, axes, [valueAt(frame.x.axis, across), valueAt(frame.y.axis, up)]), "point");
  }

  function step(event: TargetedKeyboardEvent<HTMLButtonElement>): void {
    const direction = ARROWS[event.key];
    if (!direction) return;
    event.preventDefault();
    const size = event.shiftKey ? 0.1 : 0.01;
    const moved = axes.map((axis, i) =>
      axis ? valueAt(axis, shareOf(axis, values[i] ?? 0) + size * (direction[i] ?? 0)) : 0,
    );
    const movedAxes = axes.map((axis, i) => (direction[i] ? axis : null));
    setParameters(parametersAt(scene, movedAxes, moved), "point");
  }

  const place = axes.flatMap((axis, i) => {
    const value = values[i];
    return axis && value !== undefined ? [`${symbolOf(scene.model, axis.name)} = ${showNumber(value)}`] : [];
  });
  return (
    <button
      type="button"
      class={`marker ${style.height ? "upright" : style.width ? "level" : "point"}`}
      style={style}
      aria-label={`Current point: ${place.join(", ")}. The arrow keys move it.`}
      onPointerDown={(event) => event.currentTarget.setPointerCapture(event.pointerId)}
      onPointerMove={drag}
      onKeyDown={step}
    />
  );
}

export function PinMarkers({ scene, frame }: Pick<Props, "scene" | "frame">) {
  return pinsInPlane(scene).map(({ pin, x, y }, i) => {
    const style = placed(frame, x, y);
    return (
      style && (
        <span key={i} class="marker pin" style={style}>
          <span>{pin.label}</span>
        </span>
      )
    );
  });
}
