/** Light or dark: the system's, until the reader chooses. It is not part of a link. */

import { computed, effect, signal } from "@preact/signals";
import { remembered } from "./storage";

export type Theme = "light" | "dark";

const query = matchMedia("(prefers-color-scheme: dark)");
const system = signal<Theme>(query.matches ? "dark" : "light");
query.addEventListener("change", () => {
  system.value = query.matches ? "dark" : "light";
});

const chosen = remembered("theme");

export const theme = computed<Theme>(() =>
  chosen.value === "light" || chosen.value === "dark" ? chosen.value : system.value,
);

export function toggleTheme(): void {
  chosen.value = theme.value === "dark" ? "light" : "dark";
}

effect(() => {
  document.documentElement.dataset.theme = theme.value;
});
