import { annotate } from "../errors/annotate.ts";
import { ConfigurationError, IllegalTransactionStateError } from "../errors/errors.ts";
import type { Connection } from "../source/connection.ts";
import type { DataSource } from "../source/data-source.ts";
import { TARGET, type Target, targetOf } from "../source/target.ts";
import type { Block } from "./block.ts";
import { LineOfWork, rollBackAll } from "./line-of-work.ts";
import { openBlock } from "./open-block.ts";
import { leftOpen, runInTransaction, type TransactionCallback } from "./run-in-transaction.ts";
import {
  checkTransactionOptions,
  type Isolation,
  type Propagation,
  type TransactionOptions,
} from "./transaction-options.ts";
import { TransactionStatus } from "./transaction-status.ts";

const NEEDS_SCOPE = `begin must know whose work is whose. Call it in a scope:
  await manager.scope(async () => { const status = await manager.begin(); … await manager.commit(status); });
or on a held connection:
  const manager = new TransactionManager(await dataSource.getConnection());`;

/**
 * Begins and ends transactions. They are ambient: every template, mapper and builder on the same data source joins
 * the caller's, and all managers of a data source see the same ones.
 */
export class TransactionManager {
  readonly #target: Target;

  constructor(source: DataSource | Connection) {
    this.#target = targetOf(source, "TransactionManager");
  }

  /** @internal */
  get [TARGET](): Target {
    return this.#target;
  }

  /** Commits when `fn` returns, and rolls back when it throws. It resolves only if the work was stored or `fn` asked for the rollback. */
  execute<T>(fn: TransactionCallback<T>, options?: TransactionOptions): Promise<T> {
    return runInTransaction(this.#target, fn, options);
  }

  /**
   * Runs `fn` as one line of work, in which `begin` can be used. Concurrent branches each need their own. A
   * transaction that is still open at its end is rolled back, and that is an error.
   */
  async scope<T>(fn: () => T | PromiseLike<T>): Promise<T> {
    if (typeof fn !== "function") throw new ConfigurationError("scope takes a function");
    const line = LineOfWork.branch();
    const { engine, held } = this.#target;
    const before = held?.line.unfinished ?? [];
    const unfinished = (): Block[] => [
      ...line.unfinished,
      ...(held?.line.unfinished ?? []).filter((block) => !before.includes(block)),
    ];
    engine.activity.enterBlock();
    try {
      const result = await line.run(fn);
      if (unfinished().length > 0) throw leftOpen("the scope ended");
      return result;
    } finally {
      line.ended = true;
      await rollBackAll(unfinished()).finally(() => engine.activity.leaveBlock());
    }
  }

  /** Opens a block that lasts until `commit` or `rollback`. It works in a scope, in a transaction's function, and on a held connection. */
  begin(propagation?: Propagation, isolation?: Isolation): Promise<TransactionStatus>;
  begin(options: Omit<TransactionOptions, "retry">): Promise<TransactionStatus>;
  async begin(first?: Propagation | TransactionOptions, isolation?: Isolation): Promise<TransactionStatus> {
    const options = typeof first === "object" ? first : { propagation: first, isolation };
    checkTransactionOptions(options);
    if (options.retry !== undefined) throw new ConfigurationError("retry needs a function to run again; use execute");
    const line = this.#line();
    if (line.beginning) {
      throw new IllegalTransactionStateError(
        "two begins are in flight in one scope; await the first, or give each concurrent branch its own scope",
      );
    }
    line.beginning = true;
    try {
      const block = await openBlock(this.#target, options);
      block.enter(line);
      if (!line.ended) return new TransactionStatus(block);
      await block.rollback();
      throw new IllegalTransactionStateError("the scope ended before begin did; await begin");
    } catch (error) {
      throw annotate(error);
    } finally {
      line.beginning = false;
    }
  }

  /** Resolves only if the block's work was kept, or was marked rollback-only by this very status. */
  async commit(status: TransactionStatus): Promise<void> {
    try {
      await TransactionStatus.explicitBlock(status, "commit").commit();
    } catch (error) {
      throw annotate(error);
    }
  }

  /** Also rolls back the blocks begun inside it. After a failed commit or another rollback it does nothing. */
  async rollback(status: TransactionStatus): Promise<void> {
    const block = TransactionStatus.explicitBlock(status, "rollback");
    if (block.committed)
      throw new IllegalTransactionStateError(
        "this transaction was committed, or is being, so it cannot be rolled back",
      );
    await block.rollback();
  }

  #line(): LineOfWork {
    const ambient = LineOfWork.current();
    const { held } = this.#target;
    const usable = ambient !== undefined && !ambient.ended;
    // On a held connection a block belongs to the connection, unless it is inside a function's block on it.
    if (held !== undefined) return usable && ambient.innermost(this.#target) !== undefined ? ambient : held.line;
    if (usable) return ambient;
    throw new IllegalTransactionStateError(NEEDS_SCOPE);
  }
}
