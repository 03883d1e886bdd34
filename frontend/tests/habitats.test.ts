import { expect, test } from "vitest";
import { BOUNDARIES, type BoundaryChoice, boundaryOf, withBoundary } from "../src/editor/boundaries";
import { DOMAINS, domainOf, withDomain } from "../src/editor/domains";

const model = (equation: string, rest: string) => `[equations]\nu = "${equation}"\n\n[parameters]\nd = 1\n\n${rest}`;
const RIVER = model(
  "d*lap(u) - q*u_x",
  '[domain]\nfrom = -2 # source\nto = "L"\n\n[boundary]\n# as measured\nu = "u = 1" # fed\n\n[species]\n',
);

test("the ends of an interval and its conditions come back from any other domain", () => {
  for (const kind of DOMAINS.slice(1)) {
    expect(domainOf(withDomain(RIVER, kind))).toBe(kind);
    expect(withDomain(withDomain(RIVER, kind), "interval")).toBe(RIVER);
  }
  expect(withDomain(RIVER, "ring")).toContain('to = "L"\nperiodic = true\n\n# [boundary]\n# # as measured\n# u =');
  expect(withDomain(RIVER, "rectangle")).toContain('length = "L - (-2)"');
  const plane = model("lap(u)", "[domain]\nlength = 3\nwidth = 2\n");
  expect(withDomain(withDomain(plane, "ring"), "rectangle")).toBe(plane);
});

test("each usual condition is known again, and one that was typed stays as a comment", () => {
  for (const choice of Object.keys(BOUNDARIES) as BoundaryChoice[]) {
    const text = withBoundary(RIVER, "u", choice);
    expect(boundaryOf(text, "u")).toBe(choice);
    expect(text).toContain('u = "u = 1" # fed');
  }
  expect(withBoundary(model("lap(u)", "[domain]\nlength = 3\n"), "u", "robin")).toBe(
    model("lap(u)", '[domain]\nlength = 3\n\n[boundary]\nu = "dn(u) + b_u*u = 0"\n').replace("d = 1", "d = 1\nb_u = 1"),
  );
});

test("Danckwerts's condition has the equation's own coefficients, at its upstream end", () => {
  const fed = (equation: string) => withBoundary(model(equation, "[domain]\nlength = 1\n"), "u", "danckwerts");
  expect(fed("d*lap(u) - q*u_x - u")).toContain('left = "d*dn(u) = q*(u_in - u)", right = "u_x = 0"');
  expect(fed("u_xx/Pe + u_x")).toContain('left = "u_x = 0", right = "1/Pe*dn(u) = (u_in - u)"');
  expect(fed("d*(lap(u) - u_x - u)")).toContain('left = "dn(u) = Pe*(u_in - u)"');
});
