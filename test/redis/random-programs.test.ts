import fc from "fast-check";
import { expect, test } from "vitest";
import { compareRuns, programs } from "./random-programs.ts";
import { useRedis } from "./use-redis.ts";

// Set these for a longer search.
const SEED = Number(process.env.QUERN_TEST_SEED ?? 3);
const RUNS = Number(process.env.QUERN_TEST_RUNS ?? 200);

const tested = useRedis();
const mirror = useRedis();

test("random programs give the same replies and leave the same data in a transaction as run plainly", async () => {
  const property = fc.asyncProperty(programs(""), (program) => compareRuns(program, "", tested.jdbc, mirror.jdbc));
  await fc.assert(property, { seed: SEED, numRuns: RUNS });
  expect(await tested.other.keys("*shadow*")).toEqual([]);
}, 600_000);
