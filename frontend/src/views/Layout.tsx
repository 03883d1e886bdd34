import type { ComponentChildren } from "preact";
import { Panel } from "../components/Panel";

/** One main view, and linked details beside it or, on a narrow screen, below it. */
export function Layout({ children, details }: { children: ComponentChildren; details?: ComponentChildren }) {
  return (
    <div class="view">
      <div class="column">{children}</div>
      {details && <div class="column details">{details}</div>}
    </div>
  );
}

/** After a choice in a table, which may be a screen away from the panel that answers it. */
function revealDetails(): void {
  requestAnimationFrame(() => document.querySelector(".details > :first-child")?.scrollIntoView({ block: "nearest" }));
}

/** A button in a table that selects something. */
export function Choose({ onChoose, children }: { onChoose(): void; children: ComponentChildren }) {
  function choose(): void {
    onChoose();
    revealDetails();
  }
  return (
    <button type="button" class="plain" onClick={choose}>
      {children}
    </button>
  );
}

/** A view that this model cannot have, and why. */
export function Unavailable({ title, children }: { title: string; children: ComponentChildren }) {
  return (
    <Panel title={title} main>
      <div class="below" data-failed="true">
        <p class="message">{children}</p>
      </div>
    </Panel>
  );
}
