import { expect, test } from "vitest";
import { insertionsOf, TERMS } from "../src/editor/terms";
import { addParameters, type Insertion } from "../src/editor/toml";

function applied(text: string, insertions: Insertion[]): string {
  return insertions
    .toSorted((a, b) => b.from - a.from)
    .reduce((result, { from, insert }) => result.slice(0, from) + insert + result.slice(from), text);
}

/** The text with a term put in at the `|`. */
function withTerm(marked: string, name: string): string {
  const text = marked.replace("|", "");
  const term = Object.values(TERMS)
    .flat()
    .find((one) => one.name === name);
  return applied(text, (term && insertionsOf(term, text, marked.indexOf("|"))) ?? []);
}

test("a parameter is added at the end of its table, once, and quoted if it must be", () => {
  const text = '[parameters]\nr = 1\n\n[domain]\nlength = "pi"\n';
  expect(applied(text, [addParameters(text, { r: 2, K: 3, τ: 1 })])).toBe(
    '[parameters]\nr = 1\nK = 3\n"τ" = 1\n\n[domain]\nlength = "pi"\n',
  );
});

test("a term goes into an empty equation without a sign, and makes the table of parameters", () => {
  expect(withTerm('[equations]\nN = "|"\n', "Logistic")).toBe(
    '[equations]\nN = "r*N*(1 - N/K)"\n\n[parameters]\nr = 1\nK = 1\n',
  );
});

test("the prey loses what the predator gains", () => {
  expect(withTerm('[equations]\nN = "N"|\nP = "-P"\n', "Holling I")).toContain('N = "N - c*N*P"\nP = "-P"');
  expect(withTerm('[equations]\nN = "N"\nP = "-P|"\n', "Holling I")).toContain('N = "N"\nP = "-P + c*N*P"');
});

test("a term's parameters give way to species of the same name", () => {
  expect(withTerm('[equations]\nK = "|"\n', "Logistic")).toContain('K = "r*K*(1 - K/K0)"');
  expect(withTerm('[equations]\nv = "v"\nu = "u|"\n', "Diffusion")).toContain('u = "u + d_u*lap(u)"');
});
