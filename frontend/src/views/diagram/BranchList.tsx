import type { RequestOf } from "../../api/types";
import { ModeSwatch } from "../../components/Mode";
import { Name } from "../../components/Name";
import { Panel } from "../../components/Panel";
import { Prose } from "../../components/Prose";
import { Table } from "../../components/Table";
import { showNumber } from "../../numbers";
import type { Scene } from "../../state/scene";
import { Choose } from "../Layout";
import { type Branch, branchName, type Diagram, eventName, SwitchButton, select } from "./branches";
import { FollowLink, isOfState } from "./FollowLink";

interface Props {
  scene: Scene;
  request: RequestOf<"diagram">;
  result: Diagram;
  selected?: Branch;
}

/** Every branch with its events, and why it goes no further. */
export function BranchList({ scene, request, result, selected }: Props) {
  const { model } = scene;
  const parameter = <Name model={model} name={result.parameter} />;
  return (
    <Panel title="Branches" subtitle={result.pending > 0 && `${result.pending} more to come`}>
      <div class="below">
        <Table
          label="Table of branches"
          columns={["Branch", ["Events, by ", parameter], "Ends"]}
          rows={result.branches}
          isCurrent={(branch) => branch === selected}
          cells={(branch, b) => [
            <Choose onChoose={() => select(result, b, branch.points.length >> 1)}>
              {model.has_domain &&
                branch.type !== "constant" &&
                branch.type !== "profile" &&
                (branch.mixture ?? [branch]).map(({ mode }) => <ModeSwatch key={String(mode)} mode={mode} />)}
              {branchName(branch)}
            </Choose>,
            branch.events.map((event, e) => (
              <span key={e} class="event">
                <Choose onChoose={() => select(result, b, event.point)}>
                  {eventName(event)} {showNumber(event.value)}
                </Choose>
                <SwitchButton request={request} event={event} />
                {!isOfState(branch, event) && <FollowLink {...{ scene, request, result, branch, event }} />}
              </span>
            )),
            [...new Map(branch.ends.map((end) => [end.reason, end])).values()].map(({ type, value, reason }) => (
              <p key={reason} class="prose">
                <Prose>{reason}</Prose>
                {type === "infinite-period" && (
                  <span class="event">
                    <FollowLink {...{ scene, request, result, branch }} event={{ type: "homoclinic", value }} />
                  </span>
                )}
              </p>
            )),
          ]}
        />
      </div>
    </Panel>
  );
}
