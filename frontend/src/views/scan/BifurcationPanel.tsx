import type { Model, Schemas } from "../../api/types";
import { Mode } from "../../components/Mode";
import { Name, Values } from "../../components/Name";
import { Panel } from "../../components/Panel";
import { Note, Prose } from "../../components/Prose";
import { Facts, Table } from "../../components/Table";
import { Tex } from "../../components/Tex";
import { showComplex, showNumber } from "../../numbers";
import { capitalised, signed, term } from "../../words";

interface Props {
  model: Model;
  parameter: string;
  point: Schemas["Bifurcation"];
}

type Form = NonNullable<Schemas["Bifurcation"]["normal_form"]>;

function formula({ cross, quadratic }: Form, omega: number): string {
  if (quadratic !== null) return "z' = a\\,\\delta\\,z + c\\,z^2";
  if (omega === 0) return `z' = a\\,\\delta\\,z + b\\,${cross ? "z|z|^2 + c\\,z|w|^2" : "z^3"}`;
  return `z' = (i\\omega + a\\,\\delta)\\,z + b\\,z|z|^2${cross ? " + c\\,z|w|^2" : ""}`;
}

/** The two branches that a double mode gives rise to, side by side. */
function Waves({ model, parameter, form }: Omit<Props, "point"> & { form: Form }) {
  if (!form.standing) return null;
  const moving = model.domain_kind === "disk" ? "Rotating" : "Travelling";
  const name = <Name model={model} name={parameter} />;
  return (
    <Table
      label="Table of waves"
      columns={["Wave", "Born", "Stable", <span class="mode">Amplitude / √|δ|</span>]}
      rows={[[moving, form] as const, ["Standing", form.standing] as const]}
      cells={([wave, { criticality, side, stable, amplitude }]) => [
        wave,
        [criticality, side && [side === "above" ? ", at larger " : ", at smaller ", name]],
        stable === null ? "undecided" : stable ? <strong>yes</strong> : "no",
        amplitude && <Values model={model} values={amplitude} digits={4} />,
      ]}
    />
  );
}

function NormalForm({ model, parameter, point: { normal_form: form, omega } }: Props) {
  if (!form) return null;
  if (!form.cubic && form.quadratic === null) {
    return (
      <>
        <h3>Normal form</h3>
        <p>
          <Prose>{form.note}</Prose>
        </p>
        <Facts facts={[["Slope of the root", form.linear && showComplex(form.linear)]]} />
      </>
    );
  }
  const name = <Name model={model} name={parameter} />;
  const isSingle = !form.standing;
  const birth = form.stable === null ? "" : form.stable ? ", stable" : ", unstable";
  const slope = form.period_slope ?? 0;
  return (
    <>
      <h3>Normal form</h3>
      <p>
        <Tex>{formula(form, omega)}</Tex>, where <var>δ</var> is {name} less its value here
        {form.cross && [", and ", <var>w</var>, " is the wave that runs the other way"]}.
      </p>
      <Facts
        facts={[
          ["Linear, a", form.linear && showComplex(form.linear)],
          ["Cubic, b", form.cubic && showComplex(form.cubic)],
          ["Quintic, real part", form.quintic !== null && showNumber(form.quintic)],
          ["Cross, c", form.cross && showComplex(form.cross)],
          ["Quadratic, c", form.quadratic !== null && showNumber(form.quadratic)],
          ["Lyapunov coefficient", form.lyapunov !== null && showNumber(form.lyapunov)],
          ["Criticality", isSingle && form.quadratic === null && form.criticality],
          ["New branch", isSingle && form.side && ["at ", form.side === "above" ? "larger " : "smaller ", name, birth]],
          [
            "Amplitude / √|δ|",
            isSingle && form.amplitude && <Values model={model} values={form.amplitude} digits={5} />,
          ],
          [
            "Period",
            form.period !== null &&
              `${showNumber(form.period)} ${slope < 0 ? "−" : "+"} ${showNumber(Math.abs(slope), 5)} δ`,
          ],
        ]}
      />
      <Waves model={model} parameter={parameter} form={form} />
      {form.summary && <p class="summary">{form.summary}</p>}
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
            ["Speed of the crests", point.speed !== null && showNumber(point.speed)],
            ["Unstable roots", signed(point.change)],
            [
              model.has_profiles ? "Means of the profile" : "Steady state",
              <Values model={model} values={point.state} />,
            ],
            [
              model.has_profiles ? "Eigenfunction at its peak" : "Eigenvector",
              <Values model={model} values={point.eigenvector} digits={5} />,
            ],
          ]}
        />
        <NormalForm {...props} />
      </div>
    </Panel>
  );
}
