/** Naming a diagram's branches, choosing a point on one, and leaving it for another. */

import type { RequestOf, ResultOf, Schemas } from "../../api/types";
import { setField } from "../../state/actions";
import { modeRank, modeText } from "../../state/modes";
import type { Json } from "../../state/page";
import { change, page } from "../../state/store";
import { term } from "../../words";

export type Branch = Schemas["Branch"];
export type Diagram = ResultOf<"diagram">;

/** The species that are zero all along a branch of profiles tell it from the others. */
function profileKind(points: Branch["points"]): string {
  const species = Object.keys(points[0]?.max ?? {});
  const absent = species.filter((name) => points.every(({ min, max }) => min[name] === 0 && max[name] === 0));
  if (!absent.length) return "";
  return absent.length === species.length ? ", trivial" : `, without ${absent.join(", ")}`;
}

const WAVES = { travelling: "Travelling wave", standing: "Standing wave", modulated: "Modulated wave" };

export function branchName({ type, mode, mixture, wave, half, origin, points }: Branch): string {
  if (type === "constant") return "Constant state";
  if (type === "profile") return `Steady profile${profileKind(points)}${origin === "start" ? ", from a run" : ""}`;
  const uniform = modeRank(mode) === 0 && !points[0]?.solution.chebyshev;
  const orbit = wave ? WAVES[wave] : uniform ? "Uniform orbit" : "Periodic orbit";
  const kind = type === "pattern" ? "Steady pattern" : orbit;
  const way = (points.find(({ speed }) => speed)?.speed ?? 0) < 0 ? " ←" : "";
  const parts = (mixture ?? []).map(
    (part) =>
      `${part.weight > 0 ? "+" : "−"} ${Math.abs(part.weight) > 1 ? `${Math.abs(part.weight)}·` : ""}${modeText(part.mode)}`,
  );
  const modes = parts.length ? `, modes ${parts.join(" ").slice(2)}` : uniform ? "" : `, mode ${modeText(mode)}`;
  const whence = { start: ", from a run", switch: ", secondary" }[origin as string] ?? "";
  return kind + modes + way + (half ? ` (${half > 0 ? "+" : "−"})` : "") + whence;
}

export function eventName({ type, pitchfork, drift }: Schemas["BranchEvent"]): string {
  return drift ? "drift" : pitchfork ? "pitchfork" : term(type);
}

export function select(result: Diagram, branch: number, point: number, gesture?: string): void {
  const value = result.branches[branch]?.points[point]?.value;
  if (value === undefined) return;
  const { parameters, look } = page.peek();
  change({ parameters: { ...parameters, [result.parameter]: value }, look: { ...look, branch, point } }, gesture);
}

/** Follow the branch that is born at an event, unless the request already does. */
export function SwitchButton({ request, event }: { request: RequestOf<"diagram">; event: Schemas["BranchEvent"] }) {
  const { type, value, mode, can_switch } = event;
  const switches = request.switch ?? [];
  const near = 1e-4 * (request.vary.to - request.vary.from);
  const followed = switches.some((one) => one.type === type && Math.abs(one.value - value) < near);
  return can_switch && !followed ? (
    <button type="button" onClick={() => setField("switch", [...switches, { type, value, mode }] as Json)}>
      Switch branch
    </button>
  ) : null;
}
