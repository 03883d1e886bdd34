/** What this browser remembers. Storage may be full or forbidden, and the page works without it. */

import { effect, type Signal, signal } from "@preact/signals";

type Shelf = "localStorage" | "sessionStorage";

function read(shelf: Shelf, key: string): string | null {
  try {
    return window[shelf].getItem(key);
  } catch {
    return null;
  }
}

function write(shelf: Shelf, key: string, value: string | null): void {
  try {
    if (value === null) window[shelf].removeItem(key);
    else window[shelf].setItem(key, value);
  } catch {
    // The value then lasts only until the page is left.
  }
}

export function remembered(name: string, shelf: Shelf = "localStorage"): Signal<string | null> {
  const key = `hopfscope.${name}`;
  const value = signal(read(shelf, key));
  effect(() => write(shelf, key, value.value));
  return value;
}
