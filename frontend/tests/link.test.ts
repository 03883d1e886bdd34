import { deflateSync } from "fflate";
import { describe, expect, test } from "vitest";
import { packModel, unpackModel } from "../src/state/fragment";
import { blankPage, type Page } from "../src/state/page";
import { readLink } from "../src/state/read-link";
import { writeLink } from "../src/state/write-link";

const TOML = `title = "Möbius τ 🐟"

[equations]
u = "d*lap(u) + r*u*(1 - u(t - tau))"

[parameters]
r = 1
tau = 1.8
d = 0.1

[domain]
length = "pi"
`;

const FULL: Page = {
  model: { toml: TOML },
  view: "atlas",
  x: { name: "d", from: 1e-7, to: 1e21, log: true },
  y: { name: "τ", from: -0.5, to: 0.1 + 0.2, log: false },
  points: [5, 7],
  parameters: { r: -1.5e-9, constructor: 2 },
  equilibrium: { u: 1 },
  anchor: { d: 0.5 },
  initial: { u: "u_star + 0.1*cos(2x) & #?=%" },
  run: { t_end: 300, seed: 0, tolerance: 1e-4, frames: 51 },
  starts: [{ u: "1" }, {}, { u: "noise()" }],
  delays: ["tau"],
  conditions: [
    { type: "hopf", mode: 0 },
    { type: "turing", mode: 3 },
  ],
  free: ["r", "tau"],
  pins: [
    { label: "a:b,c=d&e <b>", parameters: { r: 1, tau: 2 } },
    { label: "P2", parameters: {} },
  ],
  fields: { until_settled: false, before: [{ parameters: { r: 2 }, t_end: 5 }] },
  look: { figure: "atlas", mode: 0, position: 0.5, cells: "count" },
  editing: true,
};

function read(link: string) {
  const { search, hash } = new URL(link, "http://localhost/");
  return readLink(search, hash);
}

describe("a whole link", () => {
  test("gives back exactly the page it was written from", () => {
    expect(read(writeLink(FULL))).toEqual({ page: FULL, problems: [] });
  });

  test("may have its keys in any order", () => {
    expect(read("/?model=m&view=map&x=alpha:0:3&y=tau:0:2&p.alpha=1.2&utm_source=mail")).toEqual({
      page: {
        ...blankPage({ id: "m" }),
        x: { name: "alpha", from: 0, to: 3, log: false },
        y: { name: "tau", from: 0, to: 2, log: false },
        parameters: { alpha: 1.2 },
      },
      problems: [],
    });
  });

  test("has no character at which a mail program would end it", () => {
    expect(writeLink(FULL)).toMatch(/^[\w?&=#%:,.~-]+$/);
  });
});

describe("a link that is cut off", () => {
  test("says so wherever the cut falls, once it has more than a built-in model", () => {
    for (const page of [FULL, { ...FULL, model: { id: "m" } }]) {
      const link = writeLink(page);
      for (let end = link.indexOf("x=") + 1; end < link.length; end++) {
        expect(read(link.slice(0, end)).problems, link.slice(0, end)).not.toEqual([]);
      }
    }
  });

  test("keeps whole lines of its model, and never a number cut short", () => {
    const packed = packModel(TOML);
    const texts = Array.from(packed, (_, end) => unpackModel(packed.slice(0, end)).toml);
    for (const text of texts) expect(TOML.startsWith(text) && (text === "" || text.endsWith("\n"))).toBe(true);
    expect(texts.at(-1)).toContain("[parameters]");
  });
});

describe("a damaged link", () => {
  test.each([
    "x=a:2:1",
    "x=a:0:1:log",
    "p.a=NaN",
    "p.a=1e999",
    "p.a=",
    "o.at=[1",
    "o.model=1",
    "start.99999.u=1",
    "toString=1",
  ])("loses only %s", (entry) => {
    const { page, problems } = read(`/?model=m&p.b=2&${entry}&view=scan`);
    expect(page).toEqual({ ...blankPage({ id: "m" }), view: "scan", parameters: { b: 2 } });
    expect(problems).toEqual([expect.stringContaining("could not be read")]);
  });

  test("cannot inflate without bound", () => {
    const bomb = btoa(String.fromCharCode(...deflateSync(new Uint8Array(30_000_000).fill(10))));
    const { toml, whole } = unpackModel(bomb);
    expect(whole).toBe(false);
    expect(toml.length).toBeLessThan(300_000);
  });
});
