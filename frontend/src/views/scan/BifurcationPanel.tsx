import type { Model, Schemas } from "../../api/types";
import { Mode } from "../../components/Mode";
import { Name, Values } from "../../components/Name";
import { Panel } from "../../components/Panel";
import { Note } from "../../components/Prose";
import { Facts } from "../../components/Table";
import { Tex } from "../../components/Tex";
import { showComplex, showNumber } from "../../numbers";
import { capitalised, signed, term } from "../../words";

interface Props {
  model: Model;
  parameter: string;
  point: Schemas["Bifurcation"];
}

function NormalForm({ model, parameter, point: { normal_form: form, omega } }: Props) {
  if (!form) return null;
  const name = <Name model={model} name={parameter} />;
  const birth = form.stable === null ? "" : form.stable ? ", stable" : ", unstable";
  const slope = form.period_slope ?? 0;
  return (
    <>
      <h3>Normal form</h3>
      <p>
        <Tex>{omega > 0 ? "z' = (i\\omega + a\\,\\delta)\\,z + b\\,z|z|^2" : "z' = a\\,\\delta\\,z + b\\,z^3"}</Tex>,
        where <var>δ</var> is {name} less its value here.
      </p>
      <Facts
        facts={[
          ["Linear, a", form.linear && showComplex(form.linear)],
          ["Cubic, b", form.cubic && showComplex(form.cubic)],
          ["Lyapunov coefficient", form.lyapunov !== null && showNumber(form.lyapunov)],
          ["Criticality", form.criticality],
          ["New branch", form.side && ["at ", form.side === "above" ? "larger " : "smaller ", name, birth]],
          ["Amplitude / √|δ|", form.amplitude && <Values model={model} values={form.amplitude} digits={5} />],
          [
            "Period",
            form.period !== null &&
              `${showNumber(form.period)} ${slope < 0 ? "−" : "+"} ${showNumber(Math.abs(slope), 5)} δ`,
          ],
        ]}
      />
      <Note>{form.note}</Note>
    </>
  );
}

/** All that a scan knows of one of its points. */
export function BifurcationPanel(props: Props) {
  const { model, parameter, point } = props;
  return (
    <Panel title={`${capitalised(term(point.type))} point`}>
      <div class="below">
        <Facts
          facts={[
            ["Point", <Values model={model} values={{ [parameter]: point.value }} digits={8} />],
            ["Mode", model.has_domain && <Mode mode={point.mode} />],
            ["Frequency", point.omega > 0 && `ω = ${showNumber(point.omega, 8)}`],
            ["Unstable roots", signed(point.change)],
            ["Steady state", <Values model={model} values={point.state} />],
            ["Eigenvector", <Values model={model} values={point.eigenvector} digits={5} />],
          ]}
        />
        <NormalForm {...props} />
      </div>
    </Panel>
  );
}
