import type { ComponentChildren } from "preact";
import type { Loading } from "../api/hooks";
import { Problem } from "../api/http";
import type { Model, Schemas } from "../api/types";
import { showNumber } from "../numbers";
import { Name } from "./Name";
import { Prose } from "./Prose";

interface Props {
  title: string;
  subtitle?: ComponentChildren;
  /** The page's state is `error` if its main panel has failed. */
  main?: boolean;
  work?: Loading<unknown>;
  /** Work that follows from `work`, such as fetching its figure. */
  alsoBusy?: boolean;
  actions?: ComponentChildren;
  children: ComponentChildren;
}

function Progress({ title, work }: { title: string; work: Loading<unknown> }) {
  if (work.stopped) {
    return (
      <span class="progress">
        <span>Stopped before the end</span>
        <button type="button" class="plain" onClick={work.retry}>
          Run again
        </button>
      </span>
    );
  }
  if (!work.busy || !work.progress) return null;
  return (
    <span class="progress">
      <span title={work.progress.message}>{work.progress.message}</span>
      <progress aria-label={`Progress of ${title}`} value={work.progress.fraction} />
      <button type="button" class="plain" aria-label={`Stop ${title}`} onClick={work.stop}>
        Stop
      </button>
    </span>
  );
}

export function Panel({ title, subtitle, main, work, alsoBusy, actions, children }: Props) {
  return (
    <section class={main ? "panel main" : "panel"} aria-label={title} aria-busy={Boolean(work?.busy || alsoBusy)}>
      <header>
        <h2>{title}</h2>
        {subtitle && (
          <span class="subtitle" data-covered={Boolean(work?.stopped || (work?.busy && work.progress))}>
            {subtitle}
          </span>
        )}
        <span class="spring">{work && <Progress title={title} work={work} />}</span>
        {actions}
      </header>
      {children}
    </section>
  );
}

export function Failure({ error }: { error?: Error }) {
  const isAdvice = error instanceof Problem && "needs_modes" in error.fields;
  return error ? (
    <p class={isAdvice ? "message" : "message error"} role={isAdvice ? "status" : "alert"}>
      <Prose>{error.message}</Prose>
    </p>
  ) : null;
}

/** Where an answer says that it is incomplete. */
export function Unresolved({ model, regions = [] }: { model: Model; regions?: Schemas["Unresolved"][] }) {
  if (!regions.length) return null;
  return (
    <details class="message warning" open={regions.length <= 2}>
      <summary>Unresolved in {regions.length === 1 ? "one place" : `${regions.length} places`}</summary>
      <ul>
        {regions.map(({ reason, region }, i) => (
          <li key={i}>
            {Object.entries(region).map(([name, [from, to]]) => (
              <span key={name} class="region">
                {showNumber(from, 4)} ≤ <Name model={model} name={name} /> ≤ {showNumber(to, 4)}
              </span>
            ))}
            <Prose>{reason}</Prose>
          </li>
        ))}
      </ul>
    </details>
  );
}
