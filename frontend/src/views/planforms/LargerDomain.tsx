import { Panel } from "../../components/Panel";
import { domainEdit } from "../../editor/domains";
import { significant } from "../../numbers";
import { domainSizes } from "../../state/domain";
import { textOf } from "../../state/models";
import { kept } from "../../state/records";
import type { Scene } from "../../state/scene";
import { change, check } from "../../state/store";

/** In wavelengths. On a narrower domain the walls choose the pattern, and not the amplitude equations. */
const NARROW = 3;
const OFFERED = 6;

/** Offers the same model on a square that has room for a planform, if its own domain has none. */
export function LargerDomain({ scene: { page, model }, wavenumber }: { scene: Scene; wavenumber: number }) {
  const wavelength = (2 * Math.PI) / wavenumber;
  const across = (Math.min(...domainSizes.value) * (model.domain_kind === "disk" ? 2 : 1)) / wavelength;
  if (model.dimension === 2 && across >= NARROW) return null;
  const side = significant(OFFERED * wavelength, 2);

  function enlarge(): void {
    const text = check.peek()?.pasted ? model.toml : textOf(page.model);
    const { from, to, insert } = domainEdit(text, "rectangle", String(side));
    const parameters = kept(page.parameters, (name) => !model.size_parameters.includes(name));
    change({ model: { toml: text.slice(0, from) + insert + text.slice(to) }, parameters, initial: {} });
  }

  return (
    <Panel title="Room for a pattern">
      <div class="below">
        <p>
          {model.dimension === 2
            ? `This domain is ${significant(across, 2)} wavelengths across, so its walls choose the pattern.`
            : "This model is on an interval, where a run can show only stripes."}
        </p>
        <button type="button" onClick={enlarge}>
          Put the model on a square of side {side}
        </button>
      </div>
    </Panel>
  );
}
