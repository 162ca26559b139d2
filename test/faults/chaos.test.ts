import { expect, test } from "vitest";
import { seededRandom } from "../fixture/seeded-random.js";
import { runChaos } from "./chaos.js";

test.concurrent.each(["postgres", "mysql", "redis"])(
  "under kills, cuts and freezes, %s stores what was reported stored, once, and nothing that was reported undone",
  { timeout: 120_000 },
  async (backend) => {
    const { wrong, tally } = await runChaos(backend, { random: seededRandom(1), faults: 10 });
    expect(wrong).toEqual([]);
    expect(Object.keys(tally)).toEqual(expect.arrayContaining(["stored", "ConnectionError", "CommitUnknownError"]));
  },
);
