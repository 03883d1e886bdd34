/** How the API's terms are written for a reader. */

const PROPER: Record<string, string> = { hopf: "Hopf", turing: "Turing" };

const SPECIAL: Record<string, string> = {
  branch: "branch point",
  "bogdanov-takens": "Bogdanov–Takens",
  "zero-hopf": "zero-Hopf",
  bautin: "Bautin",
  "degenerate-turing": "degenerate Turing",
};

/** `turing-hopf` is Turing–Hopf, and `staggered-oscillation` is staggered oscillation. */
export function term(type: string): string {
  if (Object.hasOwn(SPECIAL, type)) return SPECIAL[type] ?? type;
  const parts = type.split("-");
  if (parts.every((part) => Object.hasOwn(PROPER, part))) return parts.map((part) => PROPER[part]).join("–");
  return ["quasi-periodic", "ill-posed"].includes(type) ? type : parts.join(" ");
}

const LETTERS = "aehijklmnoprstuvx0123456789";
const SUBSCRIPTS = "ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ₀₁₂₃₄₅₆₇₈₉";

/** d_u as dᵤ, for a list of choices, which can hold only plain text. Unicode has no subscript for some letters. */
export function lowered(symbol: string): string {
  const [letter = "", subscript = ""] = symbol.split("_");
  const low = [...subscript].map((char) => SUBSCRIPTS[LETTERS.indexOf(char)]);
  return low.every(Boolean) ? letter + low.join("") : symbol;
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export function signed(change: number): string {
  return change < 0 ? `−${-change}` : change > 0 ? `+${change}` : "0";
}
