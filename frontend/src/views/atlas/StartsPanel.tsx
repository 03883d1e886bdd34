import { Tick } from "../../components/inputs";
import { Panel } from "../../components/Panel";
import { InitialHelp, InitialValues, RunSettings } from "../../panels/RunSettings";
import { setField } from "../../state/actions";
import type { Scene } from "../../state/scene";
import { change } from "../../state/store";

/** The starts that are tried at each point of an atlas. */
export function StartsPanel({ scene }: { scene: Scene }) {
  const { page, model } = scene;
  const { starts } = page;

  function add(): void {
    const species = model.species[0]?.name ?? "";
    const shape = model.has_domain ? `0.01*cos(${starts.length + 1}*x)` : String((starts.length + 1) / 10);
    change({ starts: [...starts, { [species]: `${species}_star*(1 + ${shape})` }] });
  }

  return (
    <Panel title="Starts and length">
      <div class="below">
        {starts.map((start, i) => (
          <div key={i} class="start">
            <h3>
              Start {i + 1}{" "}
              <button
                type="button"
                class="plain"
                aria-label={`Remove start ${i + 1}`}
                onClick={() => change({ starts: starts.toSpliced(i, 1) })}
              >
                Remove
              </button>
            </h3>
            <InitialValues
              scene={scene}
              label={`Start ${i + 1} of`}
              initial={start}
              onChange={(next) => change({ starts: starts.with(i, next) })}
            />
          </div>
        ))}
        {starts.length ? (
          <InitialHelp scene={scene} />
        ) : (
          <p class="note">Each point starts from noise, and from the modes that grow fastest there.</p>
        )}
        <div class="toolbar">
          <button type="button" onClick={add}>
            {starts.length ? "Add a start" : "Choose the starts"}
          </button>
          <Tick
            checked={page.fields.until_settled !== false}
            onTick={(on) => setField("until_settled", on ? undefined : false)}
          >
            End each run once it has settled
          </Tick>
        </div>
        <RunSettings scene={scene} />
      </div>
    </Panel>
  );
}
