import { useJob } from "../../api/hooks";
import type { ResultOf } from "../../api/types";
import { Field, Select } from "../../components/inputs";
import { Mode } from "../../components/Mode";
import { ModeBox } from "../../components/ModeBox";
import { Values } from "../../components/Name";
import { ResultPanel } from "../../components/ResultPanel";
import { SpecialForm } from "../../components/SpecialForm";
import { Facts, Table } from "../../components/Table";
import { showNumber } from "../../numbers";
import { LinkedSpectrum } from "../../panels/LinkedPanels";
import { setParameters } from "../../state/actions";
import { modeRank } from "../../state/modes";
import { CONDITION_TYPES, type Condition } from "../../state/page";
import { pointRequest, withFields } from "../../state/requests";
import type { Scene } from "../../state/scene";
import { change } from "../../state/store";
import { capitalised, lowered, term } from "../../words";
import { Layout, Unavailable } from "../Layout";

const OF_A_PATTERN = ["turing", "degenerate-turing"];

/** About a profile a mode is a number of nodes, which a real root of any type may have. */
function ofAnyMode({ has_profiles }: Scene["model"]): string[] {
  const real = has_profiles ? ["fold", "transcritical", "pitchfork"] : [];
  return ["hopf", "bautin", "zero-hopf", "bogdanov-takens", ...real];
}

function FreeChoice({ scene: { page, model }, i, caption }: { scene: Scene; i: number; caption: string }) {
  const choices = model.parameters.filter(({ name }) => name === page.free[i] || !page.free.includes(name));
  return (
    <Field caption={caption}>
      <Select
        label={`Free parameter ${i + 1}`}
        value={page.free[i] ?? ""}
        choices={choices.map(({ name, symbol }) => [name, lowered(symbol)])}
        onChoose={(name) => change({ free: page.free.toSpliced(i, 1, name) })}
      />
    </Field>
  );
}

/** A Turing point has a mode above 0; a fold or a branch point of a constant state belongs to mode 0. */
function retyped(model: Scene["model"], { mode }: Condition, type: Condition["type"]): Condition {
  const keeps = ofAnyMode(model).includes(type) || (OF_A_PATTERN.includes(type) && modeRank(mode) > 0);
  return { type, mode: keeps ? mode : OF_A_PATTERN.includes(type) ? 1 : 0 };
}

function ConditionRow({ scene, condition, i }: { scene: Scene; condition: Condition; i: number }) {
  const { page, model } = scene;
  const set = (next: Condition) => change({ conditions: page.conditions.with(i, next), fields: {} });
  const remove = () =>
    change({ conditions: page.conditions.toSpliced(i, 1), free: page.free.toSpliced(i, 1), fields: {} });
  return (
    <div class="toolbar row">
      <Select
        label={`Type of condition ${i + 1}`}
        value={condition.type}
        choices={CONDITION_TYPES.filter((type) => model.has_domain || !OF_A_PATTERN.includes(type)).map((type) => [
          type,
          capitalised(term(type)),
        ])}
        onChoose={(type) => set(retyped(model, condition, type))}
      />
      {model.has_domain && [...ofAnyMode(model), ...OF_A_PATTERN].includes(condition.type) && (
        <Field caption="of mode">
          <ModeBox
            label={`Mode of condition ${i + 1}`}
            value={condition.mode}
            mayBeUniform={ofAnyMode(model).includes(condition.type)}
            onEnter={(mode) => set({ ...condition, mode })}
          />
        </Field>
      )}
      <FreeChoice scene={scene} i={i} caption="freeing" />
      {page.conditions.length > 1 && (
        <button type="button" class="plain" aria-label={`Remove condition ${i + 1}`} onClick={remove}>
          Remove
        </button>
      )}
    </div>
  );
}

function Solution({ scene: { model }, result }: { scene: Scene; result: ResultOf<"locate"> }) {
  const others = result.unstable_roots;
  return (
    <>
      <p class="solution">
        <Values model={model} values={result.parameters} digits={9} />
        <button type="button" class="primary" onClick={() => setParameters(result.parameters)}>
          Move the sliders there
        </button>
      </p>
      <Facts
        facts={[
          ["Steady state", <Values model={model} values={result.state} digits={7} />],
          [
            "Other unstable roots",
            others === 0 ? "none: this point bounds the stable region" : (others ?? "no finite count"),
          ],
        ]}
      />
      <Table
        label="Table of critical roots"
        columns={["Type", "Mode", <var>ω</var>, "Eigenvector"]}
        rows={result.roots}
        cells={({ type, mode, omega, eigenvector }) => [
          capitalised(term(type)),
          <Mode mode={mode} />,
          showNumber(omega, 8),
          <Values model={model} values={eigenvector} digits={5} />,
        ]}
      />
      {result.normal_form && <SpecialForm form={result.normal_form} />}
    </>
  );
}

function Locate({ scene }: { scene: Scene }) {
  const { conditions, free } = scene.page;
  const job = useJob("locate", withFields("locate", scene, { ...pointRequest(scene), conditions, free }));
  const mode = scene.model.has_domain ? Math.max(...conditions.flatMap((one) => one.mode)) + 1 : 0;
  const toolbar = (
    <>
      <p class="note row">
        Solve, starting from the sliders, for a point at which all of these hold. Each frees one parameter.
      </p>
      {conditions.map((condition, i) => (
        <ConditionRow key={i} scene={scene} condition={condition} i={i} />
      ))}
      {free.length > conditions.length && (
        <div class="toolbar row">
          <FreeChoice scene={scene} i={conditions.length} caption="A special point also frees" />
        </div>
      )}
      <button
        type="button"
        disabled={free.length >= scene.model.parameters.length}
        onClick={() => change({ conditions: [...conditions, { type: "hopf", mode }], fields: {} })}
      >
        Add a condition
      </button>
    </>
  );
  return (
    <Layout details={<LinkedSpectrum scene={scene} />}>
      <ResultPanel scene={scene} title="Locate a point" job={job} toolbar={toolbar} main>
        {(result) => <Solution scene={scene} result={result} />}
      </ResultPanel>
    </Layout>
  );
}

export function LocateView({ scene }: { scene: Scene }) {
  if (scene.page.free.length) return <Locate scene={scene} />;
  return <Unavailable title="Locate a point">This model has no parameter to solve for.</Unavailable>;
}
