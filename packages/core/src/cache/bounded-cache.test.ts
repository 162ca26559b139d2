import { expect, test } from "vitest";
import { BoundedCache } from "./bounded-cache.ts";

test("a full cache drops what was not used, and keeps what was", () => {
  const evicted = [];
  const cache = new BoundedCache({ entries: 3, onEvict: (_, key) => evicted.push(key) });
  for (const key of ["hot", "a", "b", "c", "d"]) {
    cache.set(key, key);
    cache.get("hot");
  }
  expect([cache.size, cache.get("hot"), evicted]).toEqual([3, "hot", ["a", "b"]]);
});

test("the keys' length is bounded too, and a key past the bound evicts nothing", () => {
  const cache = new BoundedCache({ entries: 100, characters: 10 });
  for (const key of ["aaaa", "bbbb", "cccc", "x".repeat(11)]) cache.set(key, 1);
  expect([cache.size, cache.get("aaaa"), cache.get("cccc")]).toEqual([2, undefined, 1]);
});
