import type { JdbcTemplate } from "quern";
import { waitUntil } from "../fixture/system/wait-until.js";

export interface Tally {
  /** The ids of the calls that returned. */
  stored: string[];
  /** By the error's class, the ids of those that threw. */
  failed: Record<string, string[]>;
}

/**
 * Has workers append unique ids to `{t}log`, plainly and in blind and watching transactions that also count them in
 * `{t}count`, from before `disturb` starts until each has succeeded again after it. `disturb` can wait for progress.
 */
export async function underLoad(
  jdbc: JdbcTemplate,
  disturb: (progress: () => Promise<unknown>) => Promise<unknown>,
): Promise<Tally> {
  const tally: Tally = { stored: [], failed: {} };
  const kinds = [
    (id: string) => jdbc.execute("RPUSH {t}log ?", `plain ${id}`),
    (id: string) => jdbc.transaction(() => jdbc.execute("RPUSH {t}log ?; INCR {t}count", `counted ${id}`)),
    (id: string) =>
      jdbc.transaction(() => jdbc.queryForInt("RPUSH {t}log ?; INCR {t}count; INCR {t}own", `counted ${id}`)),
  ];
  const successes = kinds.map(() => 0);
  let running = true;
  const workers = kinds.map(async (work, kind) => {
    for (let round = 0; running && round < 20_000; round++) {
      const id = `${kind}:${round}`;
      try {
        await work(id);
        tally.stored.push(id);
        successes[kind] = (successes[kind] ?? 0) + 1;
      } catch (error) {
        const { name } = error as Error;
        tally.failed[name] = [...(tally.failed[name] ?? []), id];
      }
      await new Promise((resolve) => setTimeout(resolve, 2));
    }
  });
  const progress = (of = kinds.length) => {
    const before = successes.slice(0, of);
    return waitUntil(
      "the workers to succeed",
      () => before.every((count, kind) => (successes[kind] ?? 0) > count + 2),
      20_000,
    );
  };
  try {
    await progress();
    await disturb(() => progress(1));
    await progress();
  } finally {
    running = false;
    await Promise.all(workers);
  }
  return tally;
}

/** The ids in the log, and how many of them were written by transactions and how many those counted. */
export async function readLog(jdbc: JdbcTemplate) {
  const entries = (await jdbc.queryForList("LRANGE {t}log 0 -1", String)).map((entry) => String(entry).split(" "));
  return {
    ids: entries.map(([, id]) => id as string),
    fromTransactions: entries.filter(([kind]) => kind === "counted").length,
    counted: await jdbc.queryForInt("GET {t}count"),
  };
}
