/** Some analyses need a constant state with independent modes. About a profile they are not asked for. */

import type { ComponentChildren } from "preact";
import { type Job, useJob } from "../api/hooks";
import type { Model } from "../api/types";
import { PageLink } from "../components/PageLink";
import { Panel } from "../components/Panel";
import { inView } from "../state/actions";
import { stabilityRequest } from "../state/requests";
import type { Scene } from "../state/scene";

const FLAT = 1e-6;

/** Between held ends that depends on the chosen state, and is undefined until its stability is known. */
export function hasModes(model: Model, stability: Job<"stability">): boolean | undefined {
  if (!model.has_profiles) return true;
  if (!model.has_held_ends || stability.error) return false;
  const profile = stability.value?.result?.profile;
  const isFlat = ([first = 0, ...rest]: number[]) =>
    rest.every((one) => Math.abs(one - first) <= FLAT * Math.abs(first));
  return profile ? Object.values(profile.values).every(isFlat) : undefined;
}

interface Props {
  scene: Scene;
  title: string;
  /** The analysis, as the subject of a sentence. */
  subject: string;
  main?: boolean;
}

export function WithoutModes({ scene: { page }, title, subject, main }: Props) {
  const link = (view: "scan" | "stability", text: string) =>
    page.view === view ? text : <PageLink to={inView(page, view)}>{text}</PageLink>;
  return (
    <Panel title={title} main={main}>
      <div class="below">
        <p class="message">
          {subject} a constant state with independent modes, and the steady states here are profiles. Instead,{" "}
          {link("stability", "the roots")} tell how fast a disturbance grows, and {link("scan", "a scan")} finds the
          critical values of a delay or of any other parameter.
        </p>
      </div>
    </Panel>
  );
}

function BetweenHeldEnds({ children, ...props }: Props & { children: ComponentChildren }) {
  const job = useJob("stability", stabilityRequest(props.scene));
  const isServed = hasModes(props.scene.model, job);
  if (isServed === undefined) return <div aria-busy="true" />;
  return isServed ? children : <WithoutModes {...props} />;
}

/** The children, or else what to use in their place. */
export function NeedsModes({ children, ...props }: Props & { children: ComponentChildren }) {
  const { has_profiles, has_held_ends } = props.scene.model;
  if (has_held_ends) return <BetweenHeldEnds {...props}>{children}</BetweenHeldEnds>;
  return has_profiles ? <WithoutModes {...props} /> : children;
}
