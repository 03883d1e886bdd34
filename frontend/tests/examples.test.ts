import { expect, test } from "vitest";
import { examplePage } from "../src/state/examples";
import { blankPage } from "../src/state/page";

const MODEL = { toml: "…" };

test("an example's request becomes the keys of a link, and its other fields stay fields", () => {
  const request = { vary: { name: "tau", from: 1, to: 2, scale: "log" }, parameters: { r: 2 }, at: [1.5] };
  expect(examplePage(MODEL, { title: "", request, run: { t_end: 5, initial: { u: 0.5 } } })).toEqual({
    ...blankPage(MODEL),
    view: "diagram",
    x: { name: "tau", from: 1, to: 2, log: true },
    parameters: { r: 2 },
    initial: { u: "0.5" },
    run: { t_end: 5 },
    fields: { at: [1.5] },
  });
});

test.each([{ x: 5 }, { x: { name: 1, from: "a" } }, { conditions: "hopf" }, { parameters: { r: [] } }, { starts: 3 }])(
  "a malformed example, %j, opens its view with the defaults",
  (request) => expect(examplePage(MODEL, { title: "", analysis: "map", request })).toEqual(blankPage(MODEL)),
);
