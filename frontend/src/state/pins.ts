/** Labelled points. A pin's values replace those of the sliders, and the other parameters follow the sliders. */

import type { Pin } from "./page";
import { kept, own } from "./records";
import { placeOn, type Scene, valuesOf } from "./scene";
import { change } from "./store";

/** On a map a pin is a place in its plane. Elsewhere it holds every parameter. */
export function addPin(scene: Scene): void {
  const { view, x, y, pins } = scene.page;
  const inPlane = view === "map" || view === "atlas";
  const parameters = inPlane ? placeOn(scene, [x, y]) : valuesOf(scene);
  let number = pins.length + 1;
  while (pins.some(({ label }) => label === `P${number}`)) number += 1;
  change({ pins: [...pins, { label: `P${number}`, parameters }] });
}

/** The values that tell this pin from the current point and from the other pins. */
export function distinctive(scene: Scene, pin: Pin): Record<string, number> {
  const { x, y, pins } = scene.page;
  const current = valuesOf(scene);
  const varies = (name: string) =>
    pins.some((other) => (own(other.parameters, name) ?? current[name]) !== current[name]);
  return kept(pin.parameters, (name) => name === x?.name || name === y?.name || varies(name));
}

export interface PlacedPin {
  pin: Pin;
  x: number;
  y: number;
}

/** The pins that lie in the plane of the current axes. */
export function pinsInPlane(scene: Scene): PlacedPin[] {
  const names = [scene.page.x?.name ?? "", scene.page.y?.name ?? ""];
  const current = valuesOf(scene);
  return scene.page.pins.flatMap((pin) => {
    const [x, y] = names.map((name) => own(pin.parameters, name));
    const inPlane = Object.entries(pin.parameters).every(
      ([name, value]) => names.includes(name) || value === current[name],
    );
    return inPlane && x !== undefined && y !== undefined ? [{ pin, x, y }] : [];
  });
}
