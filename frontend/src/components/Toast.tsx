import { signal } from "@preact/signals";

const SHOWN_MS = 3500;

const text = signal("");
let timer: ReturnType<typeof setTimeout> | undefined;

/** Say briefly that something was done, or could not be. */
export function announce(message: string): void {
  text.value = message;
  clearTimeout(timer);
  timer = setTimeout(() => (text.value = ""), SHOWN_MS + 40 * message.length);
}

export function Toast() {
  return (
    <div class="toast" role="status">
      {text.value && <p>{text.value}</p>}
    </div>
  );
}
