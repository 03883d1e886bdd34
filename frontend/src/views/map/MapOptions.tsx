import { Field, Select, Tick } from "../../components/inputs";
import { ModeChoice } from "../../panels/ModeChoice";
import { setField, setLook } from "../../state/actions";
import type { ModeLabel } from "../../state/modes";
import { type Page, WAVENUMBER } from "../../state/page";
import { addPin } from "../../state/pins";
import type { Scene } from "../../state/scene";
import { change } from "../../state/store";
import { ZoomOut } from "../zoom";

function Resolution({ points }: { points: Page["points"] }) {
  const current = points?.join(" × ") ?? "";
  const choices = [...new Set(["", "500 × 500", "1000 × 1000", current])];
  function choose(choice: string): void {
    const [across, up] = choice.split(" × ").map(Number);
    change({ points: across && up ? [across, up] : null });
  }
  return (
    <Select
      label="Cells of the map"
      value={current}
      choices={choices.map((choice) => [choice, choice || "200 × 200"])}
      onChoose={choose}
    />
  );
}

interface Props {
  scene: Scene;
  modes: (ModeLabel | null)[];
  hasOtherStates: boolean;
}

export function MapOptions({ scene, modes, hasOtherStates }: Props) {
  const { look, fields, x, y } = scene.page;
  return (
    <div class="toolbar">
      <span class="field">
        <button type="button" onClick={() => addPin(scene)}>
          Pin this point
        </button>
        <ZoomOut which={["x", "y"]} />
      </span>
      <Field caption="Colour">
        <Select
          label="Colour of the cells"
          value={look.cells ?? "verdict"}
          choices={[
            ["verdict", "verdict"],
            ["count", "unstable roots"],
            ["mode", "leading mode"],
          ]}
          onChoose={(cells) => setLook({ cells })}
        />
      </Field>
      <Field caption="Curves">
        <Select
          label="Curves"
          value={look.curves ?? "all"}
          choices={[
            ["all", "all"],
            ["boundary", "boundary"],
            ["none", "none"],
          ]}
          onChoose={(curves) => setLook({ curves })}
        />
      </Field>
      {hasOtherStates && (
        <Tick checked={look.coexisting === "show"} onTick={(on) => setLook({ coexisting: on ? "show" : undefined })}>
          Coexisting states
        </Tick>
      )}
      {![x?.name, y?.name].includes(WAVENUMBER) && (
        <Tick checked={fields.branch_curves === true} onTick={(on) => setField("branch_curves", on || undefined)}>
          Curves of cycles{scene.model.has_domain && " and patterns"}
        </Tick>
      )}
      {fields.follow !== undefined && (
        <button type="button" onClick={() => setField("follow", undefined)}>
          Remove followed event
        </button>
      )}
      <ModeChoice scene={scene} modes={modes} />
      <Resolution points={scene.page.points} />
    </div>
  );
}
