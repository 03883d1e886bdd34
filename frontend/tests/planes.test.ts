import { expect, test } from "vitest";
import type { Model } from "../src/api/types";
import { DOMAINS, type DomainChoice, domainEdit, domainOf } from "../src/editor/domains";
import { distinctModes, pairsNamedIn, readMode, readModes } from "../src/state/modes";
import { readLink } from "../src/state/read-link";
import { modeStart, spiralStart, spotStart } from "../src/state/starts";
import { writeLink } from "../src/state/write-link";

test("modes are read as they are typed, and nothing else is", () => {
  expect(["2", "2,1", "(2, 1)", "2 1", "[0, 0]"].map(readMode)).toEqual([2, [2, 1], [2, 1], [2, 1], [0, 0]]);
  expect(["", "-1", "1.5", "1,2,3", "1,"].map(readMode)).toEqual(Array(5).fill(null));
  expect(readModes("(1, 1), (2, 0)", 2)).toEqual([
    [1, 1],
    [2, 0],
  ]);
  expect([readModes("0, 2", 1), readModes("1, 1, 2", 2)]).toEqual([[0, 2], null]);
  expect(distinctModes([[0, 1], null, [1, 0], [0, 1]])).toEqual([
    [1, 0],
    [0, 1],
  ]);
  expect(pairsNamedIn(["Hopf–Hopf, modes (1, 0) and (0, 1)", "at (3, 4)"])).toEqual([
    [1, 0],
    [0, 1],
  ]);
});

test("pairs and times go through a link unchanged", () => {
  const link = "?model=m&film=41&conditions=hopf:1,turing:2:1&mode=2,1&time=2.5&times=1,2&colours=frame&view=locate";
  const { page, problems } = readLink(link, "");
  expect([problems, page.conditions.map(({ mode }) => mode), page.look.mode]).toEqual([[], [1, [2, 1]], [2, 1]]);
  expect(writeLink(page)).toBe(link);
});

function moved(text: string, kind: DomainChoice): string {
  const { from, to, insert } = domainEdit(text, kind);
  return text.slice(0, from) + insert + text.slice(to);
}

test("any domain can be changed to any other, and the rest of the file stays", () => {
  const [head, tail] = ['[equations]\nu = "lap(u)"', "\n\n[parameters]\nL = 2\n"];
  const text = `${head}\n\n[domain]  # space\nlength = "2*L" # long${tail}`;
  for (const first of DOMAINS)
    for (const second of DOMAINS) expect(domainOf(moved(moved(text, first), second))).toBe(second);
  expect(moved(text, "torus")).toBe(
    `${head}\n\n[domain]  # space\nlength = "2*L" # long\nwidth = "2*L"\nperiodic = true${tail}`,
  );
  expect(moved(text, "none")).toBe(head + tail);
});

test("starts follow the sizes, and suit a state at zero", () => {
  const species = [
    { name: "u", density: true },
    { name: "v", density: false },
  ];
  const model = (domain_kind: string, domain: object) => ({ domain_kind, species, file: { domain } }) as Model;
  const torus = model("torus", { length: "2*L", width: 3 });
  expect(modeStart(torus, { state: { u: 2 }, period: null }, [1, 2])).toEqual({
    u: "u_star*(1 + 0.01*cos(2*pi*x/(2*L))*cos(4*pi*y/3))",
  });
  expect(spiralStart(model("disk", { radius: "R" }), { state: { u: 0, v: 0 }, period: null })).toEqual({
    u: "u_star + 0.5*(1 + tanh(10*x/R))",
    v: "v_star + 0.5*tanh(10*y/R)",
  });
});

test("a start spells the coordinate y so that no parameter is taken for it", () => {
  const disk = (parameters: object) =>
    ({ domain_kind: "disk", species: [{ name: "u" }], file: { domain: { radius: 2 }, parameters } }) as Model;
  const start = (parameters: object) => modeStart(disk(parameters), null, [0, 1], "exp(x^2 + \\y^2)").u;
  expect(start({ y_1: 1 })).toBe("0.01*exp((x/2)^2 + (y/2)^2)");
  expect(start({ y: 1 })).toBe("0.01*exp((x/2)^2 + (\\y/2)^2)");
  expect(spotStart(disk({ y: 1 }), null).u).toBe("exp(-(10*x/2)^2 - (10*\\y/2)^2)");
});
