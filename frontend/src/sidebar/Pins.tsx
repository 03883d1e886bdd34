import { TextBox } from "../components/inputs";
import { Values } from "../components/Name";
import { PageLink } from "../components/PageLink";
import { inView, setParameters } from "../state/actions";
import type { Pin } from "../state/page";
import { distinctive } from "../state/pins";
import { isEmpty } from "../state/records";
import type { Scene } from "../state/scene";
import { change } from "../state/store";

const LONGEST_LABEL = 40;

function PinRow({ scene, pin, i }: { scene: Scene; pin: Pin; i: number }) {
  const { pins } = scene.page;
  const values = distinctive(scene, pin);
  function rename(label: string): string | undefined {
    if (!label || label.length > LONGEST_LABEL) return `A label has 1 to ${LONGEST_LABEL} characters.`;
    change({ pins: pins.with(i, { ...pin, label }) });
    return undefined;
  }
  return (
    <div class="pin-row">
      <TextBox label={`Label of pin ${i + 1}`} class="number" value={pin.label} onEnter={rename} />
      <button type="button" class="plain" title={`Go to ${pin.label}`} onClick={() => setParameters(pin.parameters)}>
        {isEmpty(values) ? "the current point" : <Values model={scene.model} values={values} digits={4} />}
      </button>
      <button
        type="button"
        class="plain close"
        aria-label={`Remove ${pin.label}`}
        onClick={() => change({ pins: pins.toSpliced(i, 1) })}
      >
        ×
      </button>
    </div>
  );
}

export function Pins({ scene }: { scene: Scene }) {
  const { page } = scene;
  if (!page.pins.length) return null;
  return (
    <section aria-label="Pinned points">
      <header>
        <h2>Pinned points</h2>
        {page.view !== "compare" && <PageLink to={inView(page, "compare")}>Compare runs</PageLink>}
      </header>
      {page.pins.map((pin, i) => (
        <PinRow key={i} scene={scene} pin={pin} i={i} />
      ))}
    </section>
  );
}
