import type { Target } from "../source/target.ts";
import type { Frame } from "./frame.ts";
import { currentBlock } from "./line-of-work.ts";
import { runInTransaction } from "./run-in-transaction.ts";

/**
 * Runs `steps` all or nothing in the caller's transaction, for work that waits on something which may itself need the
 * transaction, and so cannot keep others out as NESTED does. If it fails, it is undone alone unless other statements
 * have run meanwhile; then it dooms the transaction. `steps` calls `claim` in each step of its own.
 */
export async function underOpenSavepoint<T>(target: Target, steps: (claim: () => void) => Promise<T>): Promise<T> {
  const outcome = await runInTransaction(target, async (): Promise<{ result: T } | { error: unknown }> => {
    const block = currentBlock(target);
    const frame = block?.frame as Frame;
    const { transaction } = frame;
    const name = `quern_${++transaction.savepoints}`;
    let accounted = 0;
    const claim = (): void => void accounted++;
    const alone = (): boolean => transaction.steps - transaction.fetches === accounted;

    const earlier = await frame.run(async (connection) => {
      accounted = transaction.steps - transaction.fetches;
      await connection.savepoint(name);
      return new Set(frame.cursors);
    }, block?.signal);
    try {
      const result = await steps(claim);
      await frame.run(async (connection) => {
        claim();
        // Releasing it would also release a savepoint that someone else has set since.
        if (alone()) await connection.endSavepoint(name, true);
      }, block?.signal);
      return { result };
    } catch (error) {
      if (await frame.undoTo(name, earlier, alone)) return { error };
      throw error;
    }
  });
  if ("error" in outcome) throw outcome.error;
  return outcome.result;
}
