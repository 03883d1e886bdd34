/** This tab's claims on running jobs. A job stops when all claims on it are withdrawn. */

import { remembered } from "../state/storage";
import { callJson } from "./http";

/** After a reload the old claims are kept this long, so that the page can claim the same jobs before they stop. */
const HANDOVER_MS = 10_000;

const stored = remembered("tickets", "sessionStorage");
const held = () => stored.peek()?.split(" ").filter(Boolean) ?? [];

function forget(claim: string): void {
  stored.value = held()
    .filter((other) => other !== claim)
    .join(" ");
}

function withdraw(claim: string): void {
  const [id, ticket] = claim.split(":");
  forget(claim);
  // A job that is already gone needs no stopping.
  callJson(`jobs/${id}`, { method: "DELETE", query: { ticket } }).catch(() => {});
}

/** Hold a ticket until `signal` withdraws it, or until the returned function says that the job has ended. */
export function hold(id: string, ticket: string, signal: AbortSignal): () => void {
  const claim = `${id}:${ticket}`;
  const abandon = () => withdraw(claim);
  stored.value = [...held(), claim].join(" ");
  if (signal.aborted) abandon();
  signal.addEventListener("abort", abandon);
  return () => {
    signal.removeEventListener("abort", abandon);
    forget(claim);
  };
}

export function withdrawEarlierTickets(): void {
  const earlier = held();
  setTimeout(() => earlier.forEach(withdraw), HANDOVER_MS);
}
