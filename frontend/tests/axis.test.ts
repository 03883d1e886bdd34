import { expect, test } from "vitest";
import { showNumber } from "../src/numbers";
import { tidy, zoomedOut, zoomedTo } from "../src/state/axis";

const LINEAR = { name: "a", from: 0, to: 3, log: false };
const LOG = { name: "a", from: 1e-6, to: 1e2, log: true };

test("a pointer's value is rounded to a thousandth of the axis, on either scale", () => {
  expect(tidy(LINEAR, 0.7199837)).toBe(0.72);
  expect(tidy(LOG, 1.234567e-5)).toBe(1.235e-5);
  expect(zoomedTo(LINEAR, [1.00021234, 1.00011234])).toMatchObject({ from: 1.00011234, to: 1.00021234 });
});

test("zooming out doubles the range, and does not make it negative", () => {
  expect(zoomedOut({ ...LINEAR, from: 2 })).toMatchObject({ from: 1.5, to: 3.5 });
  expect(zoomedOut(LINEAR)).toMatchObject({ from: 0, to: 6 });
  expect(zoomedOut(LOG)).toMatchObject({ from: 1e-10, to: 1e6 });
});

test("numbers are shown with a true minus sign and no idle digits", () => {
  expect([-0.5, 0.1 + 0.2, 1.5e-9, 2e12, 0].map((value) => showNumber(value))).toEqual([
    "−0.5",
    "0.3",
    "1.5e−9",
    "2e12",
    "0",
  ]);
});
