/** From an event of a diagram to its curve on the map. */

import type { RequestOf, Schemas } from "../../api/types";
import { PageLink } from "../../components/PageLink";
import { inView } from "../../state/actions";
import { withAxes } from "../../state/fit";
import type { Json } from "../../state/page";
import { type Scene, valueOn } from "../../state/scene";
import type { Branch, Diagram } from "./branches";

type Event = Schemas["BranchEvent"];

interface Props {
  scene: Scene;
  request: RequestOf<"diagram">;
  result: Diagram;
  branch: Branch;
  /** The end of a branch at an infinite period is an event too. */
  event: Event | { type: "homoclinic"; value: number; mode?: undefined };
}

/** The bifurcations of a steady state are on every map. */
export function isOfState({ type, origin, points }: Branch, event: Props["event"]): boolean {
  const isEnd = "point" in event && [0, points.length - 1].includes(event.point);
  const isBirth = event.type === "turing" || (event.type === "hopf" && isEnd && origin !== "switch");
  return type === "constant" || type === "profile" || isBirth;
}

function rootOf(result: Diagram, branch: Branch): Branch {
  const parent = branch.origin === "switch" ? result.branches[branch.parent ?? -1] : undefined;
  return parent ? rootOf(result, parent) : branch;
}

export function FollowLink({ scene, request, result, branch, event }: Props) {
  const map = withAxes(inView(scene.page, "map"), scene.model, 2);
  const level = valueOn(scene, map.y);
  if (!map.y || level === undefined || map.x?.name !== result.parameter) return null;
  const margin = map.y.log ? level / 2 : 0.1 * (map.y.to - map.y.from);
  const { from, to } = map.y;
  const y = { ...map.y, from: level < from ? level - margin : from, to: level > to ? level + margin : to };

  const root = rootOf(result, branch);
  const { type, value, mode } = event;
  const whence = root.origin === "start" ? { modes: [], start: request.start } : { modes: [root.mode] };
  const diagram = { vary: request.vary, parameters: { [y.name]: level }, ...whence, switch: request.switch };
  const follow = [JSON.parse(JSON.stringify({ type, value, mode, ...diagram })) as Json];
  const parameters = { ...map.parameters, [result.parameter]: value };
  return (
    <PageLink
      class="button"
      title="Follow it in two parameters"
      to={{ ...map, y, parameters, fields: isOfState(branch, event) ? {} : { follow } }}
    >
      On the map
    </PageLink>
  );
}
