import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Latest, type Outlet, type Snapshot } from "../src/api/latest";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** Tasks that end when the test says so, and that ignore being aborted. */
function rig() {
  const published: Snapshot<string>[] = [];
  const started = new Map<string, { outlet: Outlet<string>; finish(value: string): void; fail(error: Error): void }>();
  const latest = new Latest<string>((snapshot) => published.push(snapshot));
  const want = (key: string) =>
    latest.want(key, (outlet) => new Promise((finish, fail) => started.set(key, { outlet, finish, fail })));
  return { published, started, want };
}

test("a late answer or error never overwrites a newer answer", async () => {
  const { published, started, want } = rig();
  for (const key of ["a", "b", "c"]) {
    want(key);
    await vi.advanceTimersByTimeAsync(1000);
  }
  started.get("c")?.finish("C");
  await vi.advanceTimersByTimeAsync(1);
  started.get("a")?.outlet.show("coarse A");
  started.get("a")?.finish("A");
  started.get("b")?.fail(new Error("B"));
  await vi.advanceTimersByTimeAsync(1);

  expect(published).toEqual([{ value: "C", shown: "c", settled: "c" }]);
  expect([...started.values()].map(({ outlet }) => outlet.signal.aborted)).toEqual([true, true, false]);
});

test("a quick task is shown although newer wishes wait, and only the last of those is started", async () => {
  const { published, started, want } = rig();
  for (const key of ["a", "b", "c"]) {
    want(key);
    await vi.advanceTimersByTimeAsync(16);
  }
  expect([...started.keys()]).toEqual(["a"]);

  started.get("a")?.outlet.show("coarse A");
  expect(published.at(-1)).toMatchObject({ value: "coarse A", shown: "a" });
  expect([...started.keys()]).toEqual(["a", "c"]);
  expect(started.get("a")?.outlet.signal.aborted).toBe(true);
});
