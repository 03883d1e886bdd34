import type { Model, ResultOf, Schemas } from "../../api/types";
import { Mode } from "../../components/Mode";
import { Name } from "../../components/Name";
import { Panel } from "../../components/Panel";
import { Note } from "../../components/Prose";
import { Table } from "../../components/Table";
import { showNumber } from "../../numbers";
import { setParameters } from "../../state/actions";
import { capitalised, signed, term } from "../../words";
import { Choose } from "../Layout";

/** A double mode has two branches, and its point is told by the one that is stable. */
function criticalityOf(form: Schemas["Bifurcation"]["normal_form"]): string | undefined {
  if (form?.stable_wave) return form.stable_wave === "neither" ? "no wave is stable" : `${form.stable_wave} waves win`;
  if (form && !form.cubic) return form.quadratic === null ? "no form" : "branches cross";
  return form?.criticality;
}

interface Props {
  model: Model;
  result: ResultOf<"scan">;
  selected?: Schemas["Bifurcation"];
}

export function ScanTable({ model, result, selected }: Props) {
  const name = <Name model={model} name={result.parameter} />;
  const intervals = result.stable_intervals.map(([from, to], i) => (
    <span key={i}>
      {i > 0 && " and "}
      {showNumber(from, 7)} &lt; {name} &lt; {showNumber(to, 7)}
    </span>
  ));
  return (
    <Panel title="Bifurcations">
      <div class="below">
        <p class="summary">{intervals.length ? ["Stable for ", intervals, "."] : "Stable nowhere in this range."}</p>
        {result.bifurcations.length ? (
          <Table
            label="Table of bifurcations"
            columns={["Type", "Mode", name, <var>ω</var>, "Unstable roots", "Re cubic", "Criticality"]}
            rows={result.bifurcations}
            isCurrent={(point) => point === selected}
            cells={({ type, mode, value, omega, change, on_boundary, normal_form: form }) => [
              <Choose onChoose={() => setParameters({ [result.parameter]: value })}>{capitalised(term(type))}</Choose>,
              <Mode mode={mode} />,
              showNumber(value, 8),
              omega > 0 && showNumber(omega),
              signed(change) + (on_boundary ? ", a stability switch" : ""),
              form?.cubic && showNumber(form.cubic.re, 5),
              criticalityOf(form),
            ]}
          />
        ) : (
          <p>There is no bifurcation in this range.</p>
        )}
        <Note>{result.branch.end}</Note>
      </div>
    </Panel>
  );
}
