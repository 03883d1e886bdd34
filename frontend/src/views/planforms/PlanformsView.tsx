import { useJob } from "../../api/hooks";
import { AxisPicker } from "../../components/AxisPicker";
import { FigurePanel } from "../../components/FigurePanel";
import { Field, Switch } from "../../components/inputs";
import { Note, Prose } from "../../components/Prose";
import { showNumber } from "../../numbers";
import { DispersionPanel } from "../../panels/DispersionPanel";
import { LinkedRun } from "../../panels/LinkedPanels";
import { WithoutModes } from "../../panels/NeedsModes";
import { PointMarker, parametersAt } from "../../plot/Markers";
import { setLook, setParameters } from "../../state/actions";
import type { Axis } from "../../state/page";
import { planformsRequest } from "../../state/requests";
import type { Scene } from "../../state/scene";
import { Layout, Unavailable } from "../Layout";
import { LargerDomain } from "./LargerDomain";
import { EquationsPanel, RangesPanel } from "./OnsetPanels";

function Planforms({ scene, axis }: { scene: Scene; axis: Axis }) {
  const job = useJob("planforms", planformsRequest(scene, axis));
  const result = job.value?.result;
  const onsets = result?.onsets ?? [];
  const wanted = scene.page.look.point ?? onsets.findIndex(({ on_boundary }) => on_boundary);
  const point = onsets[wanted] ? wanted : 0;
  const onset = onsets[point];

  return (
    <Layout
      details={
        <>
          {onset && <LargerDomain scene={scene} wavenumber={onset.wavenumber} />}
          <LinkedRun scene={scene} axes={[axis]} />
          <DispersionPanel scene={scene} />
        </>
      }
    >
      <FigurePanel
        scene={scene}
        title="Planforms"
        subtitle="Stripes, spots, holes and squares on the unbounded plane. Click to simulate."
        job={job}
        figure="amplitudes"
        options={{ point }}
        size="medium"
        main
        toolbar={<AxisPicker scene={scene} which="x" caption="Vary" />}
        onPick={({ x }) => setParameters(parametersAt(scene, [axis], [x]))}
        overlay={(frame) => <PointMarker scene={scene} frame={frame} x={axis} y={null} />}
      >
        {onsets.length > 1 && (
          <Field caption="Onset at">
            <Switch
              label="Onset"
              value={String(point)}
              choices={onsets.map(({ value }, i) => [String(i), showNumber(value)])}
              onChoose={(i) => setLook({ point: Number(i) })}
            />
          </Field>
        )}
        {onset?.summary && (
          <p class="summary">
            <Prose>{onset.summary}</Prose>
          </p>
        )}
        {onset?.notes.map((note) => (
          <p key={note} class="message warning">
            <Prose>{note}</Prose>
          </p>
        ))}
        {result?.notes.map((note) => (
          <Note key={note}>{note}</Note>
        ))}
      </FigurePanel>
      {result && onset && (
        <>
          <RangesPanel scene={scene} parameter={result.parameter} onset={onset} />
          <EquationsPanel scene={scene} parameter={result.parameter} onset={onset} />
        </>
      )}
    </Layout>
  );
}

export function PlanformsView({ scene }: { scene: Scene }) {
  const { x } = scene.page;
  if (!scene.model.has_domain) return <Unavailable title="Planforms">This model has no space.</Unavailable>;
  if (scene.model.has_profiles)
    return <WithoutModes scene={scene} title="Planforms" subject="Planforms need an unbounded plane and" main />;
  if (!x) return <Unavailable title="Planforms">This model has no parameter to vary.</Unavailable>;
  return <Planforms scene={scene} axis={x} />;
}
