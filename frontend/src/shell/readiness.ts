/**
 * Keeps `<body data-state>` true, for tests and other programs that drive the page: `busy` while anything on it is,
 * then `error` if the main view could not be had, and otherwise `ready`.
 */

import { effect } from "@preact/signals";
import { page } from "../state/store";

export function watchReadiness(root: HTMLElement): void {
  const { dataset } = document.body;
  function update(): void {
    if (root.querySelector('[aria-busy="true"]')) dataset.state = "busy";
    else dataset.state = root.querySelector('.main [data-failed="true"]') ? "error" : "ready";
  }
  new MutationObserver(update).observe(root, {
    subtree: true,
    childList: true,
    attributeFilter: ["aria-busy", "data-failed"],
  });

  // Between a change and the render that follows it, the page shows the old state and nothing on it is busy yet.
  effect(() => {
    page.value;
    dataset.state = "busy";
    setTimeout(update);
  });
}
