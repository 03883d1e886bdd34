/** What each view asks of the server. */

import type { Analysis, RequestOf } from "../api/types";
import { type Axis, type Numbers, WAVENUMBER } from "./page";
import { isEmpty, kept } from "./records";
import { placeOn, type Scene } from "./scene";

const COARSE_POINTS = 48;
/** Roots are shown for the modes up to this one, and for every unstable mode. */
const LISTED_MODES = 4;
export const ATLAS_POINTS = 12;
export const PLANAR_ATLAS_POINTS = 5;
const ROUGH_TOLERANCE = 0.02;
export const FILM_FRAMES = 161;

const unlessEmpty = <T extends object>(value: T) => (isEmpty(value) ? undefined : value);

/**
 * The model at the current point. Moving along the axes that an analysis varies asks nothing new of it: their values
 * are left out, or are those at which the steady state was chosen.
 */
export function pointRequest(scene: Scene, varied: (Axis | null)[] = []) {
  const { page, model } = scene;
  const { examples: _, ...file } = model.file;
  const place = placeOn(scene, varied);
  const isVaried = (name: string) => Object.hasOwn(place, name);
  const anchor = isEmpty(page.equilibrium) ? {} : { ...place, ...kept(page.anchor, isVaried) };
  return {
    model: "id" in page.model ? page.model.id : file,
    parameters: unlessEmpty({ ...kept(page.parameters, (name) => !isVaried(name)), ...anchor }),
    equilibrium: unlessEmpty(page.equilibrium),
  };
}

/** The request with the further fields that the link holds for its own view. */
export function withFields<A extends Analysis>(analysis: A, { page }: Scene, request: RequestOf<A>): RequestOf<A> {
  return page.view === analysis ? { ...request, ...page.fields } : request;
}

function range({ name, from, to, log }: Axis) {
  return { name, from, to, scale: log ? ("log" as const) : undefined };
}

function withoutBranches({ branch_curves: _, follow: __, ...plain }: RequestOf<"map">): RequestOf<"map"> {
  return plain;
}

export function mapRequest(scene: Scene, x: Axis, y: Axis): RequestOf<"map"> {
  const [across, up] = (scene.page.view === "map" && scene.page.points) || [];
  const axes = { x: { ...range(x), points: across }, y: { ...range(y), points: up } };
  const request = withFields("map", scene, { ...pointRequest(scene, [x, y]), ...axes });
  return [x.name, y.name].includes(WAVENUMBER) ? withoutBranches(request) : request;
}

/** Cells alone, and few of them: quick enough to follow a slider. */
export function coarsened(request: RequestOf<"map">): RequestOf<"map"> {
  const [x, y] = [request.x, request.y].map((axis) => ({ ...axis, points: COARSE_POINTS }));
  return { ...withoutBranches(request), x: x ?? request.x, y: y ?? request.y, curves: false, normal_forms: false };
}

export function stabilityRequest(scene: Scene): RequestOf<"stability"> {
  return withFields("stability", scene, { ...pointRequest(scene), modes: LISTED_MODES });
}

export function scanRequest(scene: Scene, axis: Axis): RequestOf<"scan"> {
  return withFields("scan", scene, { ...pointRequest(scene, [axis]), vary: range(axis) });
}

export function diagramRequest(scene: Scene, axis: Axis): RequestOf<"diagram"> {
  return withFields("diagram", scene, { ...pointRequest(scene, [axis]), vary: range(axis) });
}

export function planformsRequest(scene: Scene, axis: Axis): RequestOf<"planforms"> {
  return withFields("planforms", scene, { ...pointRequest(scene, [axis]), vary: range(axis) });
}

export function sweepRequest(scene: Scene, axis: Axis): RequestOf<"sweep"> {
  const { points, initial, run } = scene.page;
  const { frames: _, film: __, ...settings } = run;
  const vary = { ...range(axis), points: points?.[0] };
  return withFields("sweep", scene, {
    ...pointRequest(scene, [axis]),
    vary,
    initial: unlessEmpty(initial),
    ...settings,
  });
}

export function phasePlaneRequest(scene: Scene): RequestOf<"phase_plane"> {
  return withFields("phase_plane", scene, pointRequest(scene));
}

export function simulationRequest(scene: Scene, parameters: Numbers = {}): RequestOf<"simulation"> {
  const page = { ...scene.page, parameters: { ...scene.page.parameters, ...parameters } };
  const film = scene.model.dimension === 2 ? (page.run.film ?? FILM_FRAMES) : undefined;
  const request = { ...pointRequest({ ...scene, page }), initial: unlessEmpty(page.initial), ...page.run, film };
  return withFields("simulation", scene, request);
}

/** In two dimensions the run beside another view is a rough one, so that it follows a click within seconds. */
export function linkedRunRequest(scene: Scene): RequestOf<"simulation"> {
  const request = simulationRequest(scene);
  return scene.model.dimension === 2 ? { tolerance: ROUGH_TOLERANCE, ...request } : request;
}

/** An axis with one point is no axis: the atlas then stays at the parameter's current value. */
export function atlasAxes({ page }: Scene): (Axis | null)[] {
  return [page.x, page.y].map((axis, i) => (page.points?.[i] === 1 ? null : axis));
}

export function atlasRequest(scene: Scene): RequestOf<"atlas"> {
  const { points, starts, run } = scene.page;
  const axes = atlasAxes(scene);
  const [x, y] = axes.map((axis, i) => (axis ? { ...range(axis), points: points?.[i] } : undefined));
  const { frames: _, film: __, ...settings } = run;
  return withFields("atlas", scene, { ...pointRequest(scene, axes), x, y, starts: unlessEmpty(starts), ...settings });
}
