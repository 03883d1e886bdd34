import { useJob } from "../../api/hooks";
import type { Model, ResultOf } from "../../api/types";
import { FigurePanel } from "../../components/FigurePanel";
import { Tick } from "../../components/inputs";
import { Mode } from "../../components/Mode";
import { Name } from "../../components/Name";
import { Note } from "../../components/Prose";
import { Table } from "../../components/Table";
import { showNumber } from "../../numbers";
import { LinkedSpectrum } from "../../panels/LinkedPanels";
import { NeedsModes } from "../../panels/NeedsModes";
import { pointRequest, withFields } from "../../state/requests";
import type { Scene } from "../../state/scene";
import { change } from "../../state/store";
import { signed } from "../../words";
import { Layout, Unavailable } from "../Layout";

type Result = ResultOf<"crossings">;

function verdict({ stable_for_all_delays, stable_without_delay }: Result): string {
  if (stable_for_all_delays) return "The steady state is stable for every delay.";
  return stable_without_delay
    ? "The steady state is stable without delay, but not for every delay."
    : "The steady state is not stable even without delay.";
}

function CriticalDelays({ model, result }: { model: Model; result: Result }) {
  const rows = result.modes.flatMap(({ mode, critical_delays }) => critical_delays.map((one) => ({ mode, ...one })));
  const first = ["First ", <Name model={model} name={result.delays[0] ?? ""} />];
  return rows.length ? (
    <Table
      label="Table of critical delays"
      columns={["Mode", <var>ω</var>, first, "Then every", "Unstable roots"]}
      rows={rows}
      cells={(row) => [
        <Mode mode={row.mode} />,
        ...[row.omega, row.first, row.period].map((value) => showNumber(value, 8)),
        signed(row.change),
      ]}
    />
  ) : null;
}

function CrossingSets({ result }: { result: Result }) {
  return (
    <Table
      label="Table of crossing sets"
      columns={["Mode", "Frequencies at which a root can cross"]}
      rows={result.modes}
      cells={({ mode, frequencies }) => [
        <Mode mode={mode} />,
        frequencies.map(([low, high]) => `[${showNumber(low, 7)}, ${showNumber(high, 7)}]`).join(" ∪ ") || "none",
      ]}
    />
  );
}

function Crossings({ scene }: { scene: Scene }) {
  const { page, model } = scene;
  const job = useJob("crossings", withFields("crossings", scene, { ...pointRequest(scene), delays: page.delays }));
  const result = job.value?.result;
  const choose = (name: string, on: boolean) =>
    change({ delays: on ? [...page.delays.slice(-1), name] : page.delays.filter((other) => other !== name) });
  const delays = model.parameters.filter((parameter) => parameter.is_delay);
  const ticks = delays.map(({ name }) => (
    <Tick key={name} checked={page.delays.includes(name)} onTick={(on) => choose(name, on)}>
      <Name model={model} name={name} />
    </Tick>
  ));
  return (
    <Layout details={<LinkedSpectrum scene={scene} />}>
      <FigurePanel
        scene={scene}
        title="Crossing frequencies"
        subtitle="For any delay, with the coefficients held as they are."
        job={job}
        figure="crossings"
        size="medium"
        main
        toolbar={delays.length > 1 && [<span class="caption">Free delays, one or two</span>, ticks]}
      >
        {result && (
          <>
            <p class="summary">{verdict(result)}</p>
            {result.delays.length === 1 ? (
              <CriticalDelays model={model} result={result} />
            ) : (
              <CrossingSets result={result} />
            )}
            <Note>{result.note}</Note>
          </>
        )}
      </FigurePanel>
    </Layout>
  );
}

export function CrossingsView({ scene }: { scene: Scene }) {
  if (!scene.page.delays.length)
    return <Unavailable title="Crossing frequencies">No parameter of this model is a delay.</Unavailable>;
  return (
    <NeedsModes scene={scene} title="Crossing frequencies" subject="Crossing frequencies need" main>
      <Crossings scene={scene} />
    </NeedsModes>
  );
}
