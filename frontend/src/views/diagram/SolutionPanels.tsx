import { useState } from "preact/hooks";
import type { Drawing, Job } from "../../api/hooks";
import { FigurePanel } from "../../components/FigurePanel";
import { Mode } from "../../components/Mode";
import { Values } from "../../components/Name";
import { PageLink } from "../../components/PageLink";
import { Facts, Table } from "../../components/Table";
import { showComplex, showNumber } from "../../numbers";
import { inView } from "../../state/actions";
import type { Scene } from "../../state/scene";
import { counted } from "../../words";
import { Extremes } from "../simulation/OutcomePanel";
import { branchName, eventName, SwitchButton, select } from "./branches";
import { FollowLink } from "./FollowLink";

interface Props {
  scene: Scene;
  job: Job<"diagram">;
  branch: number;
  point: number;
}

/** Enough noise for a run to leave an unstable solution, even one that its symmetry would hold. */
const NUDGE = 1e-4;

/** One solution on a branch, and its multipliers or roots. */
export function SolutionPanels({ scene, job, branch: b, point: p }: Props) {
  const [drawing, setDrawing] = useState<Drawing>();
  const { request, result } = job.value ?? {};
  const branch = result?.branches[b];
  const point = branch?.points[p];
  if (!request || !result || !branch || !point) return null;

  const { page, model } = scene;
  const event = branch.events.find((one) => one.point === p);
  // A travelling wave is steady in its own frame, and has roots there.
  const isOrbit = branch.type === "orbit" && branch.wave !== "travelling";
  const spectrum = isOrbit ? point.multipliers : point.roots;
  const unstable = point.unstable ? `, ${counted(point.unstable, isOrbit ? "multiplier" : "root")}` : "";
  const initial = drawing?.query.branch === b && drawing.query.point === p && drawing.figure.layout.meta.initial;
  // In two dimensions there is room for one picture.
  const species = page.look.species ?? (model.dimension === 2 ? model.species[0]?.name : undefined);
  const options = { branch: b, point: p, species };

  return (
    <>
      <FigurePanel
        scene={scene}
        title="Solution"
        subtitle={branchName(branch)}
        job={job}
        figure="solution"
        options={options}
        size="medium"
        secondary
        bare={point.period !== null ? model.has_domain : model.dimension === 2}
        fitted={model.dimension === 2}
        onDrawn={setDrawing}
      >
        <input
          type="range"
          class="along"
          aria-label="Position along the branch"
          min={0}
          max={branch.points.length - 1}
          value={p}
          onInput={({ currentTarget }) => select(result, b, currentTarget.valueAsNumber, "branch")}
        />
        <Facts
          facts={[
            ["Point", <Values model={model} values={{ [result.parameter]: point.value }} digits={7} />],
            ["Event", event && eventName(event)],
            ["Stability", point.stable ? "stable" : `unstable${unstable}`],
            ["Period", point.period !== null && showNumber(point.period)],
            ["Speed", typeof point.speed === "number" && showNumber(point.speed)],
            ["Range", <Extremes model={model} min={point.min} max={point.max} />],
            ["Estimated error", point.error > 0 && showNumber(point.error, 1)],
          ]}
        />
        <div class="toolbar">
          {initial && (
            <PageLink class="button" to={{ ...inView(page, "simulation"), initial, fields: { perturbation: NUDGE } }}>
              Simulate from this solution
            </PageLink>
          )}
          {event && <SwitchButton request={request} event={event} />}
          {event && <FollowLink {...{ scene, request, result, branch, event }} />}
        </div>
      </FigurePanel>
      {spectrum.length > 0 && (
        <FigurePanel
          scene={scene}
          title={isOrbit ? "Floquet multipliers" : "Roots"}
          subtitle={branch.wave === "travelling" && "in the frame of the wave"}
          job={job}
          figure="multipliers"
          options={options}
          size="small"
          secondary
        >
          <Table
            label={isOrbit ? "Table of multipliers" : "Table of roots"}
            columns={["Mode", ...(isOrbit ? ["Multiplier", "Modulus"] : ["Root"])]}
            rows={spectrum}
            first={4}
            cells={(one) => [
              <Mode mode={one.mode} />,
              showComplex(one, 5).replace(" + ", " ± "),
              ...(isOrbit ? [showNumber(Math.hypot(one.re, one.im), 5)] : []),
            ]}
          />
          {point.trivial_multiplier !== null && (
            <p class="note">
              The trivial multiplier, exactly 1, comes out as {showNumber(point.trivial_multiplier, 8)}.
            </p>
          )}
        </FigurePanel>
      )}
    </>
  );
}
