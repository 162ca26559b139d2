import type { Command } from "../driver/dialect.ts";
import type { DriverConnection } from "../driver/driver.ts";
import type { Result } from "../driver/result.ts";
import { sourceClosed } from "../pool/connection-pool.ts";
import type { Statement } from "../statement/sql.ts";
import type { Block } from "../transaction/block.ts";
import type { Frame } from "../transaction/frame.ts";
import { closedCursors } from "../transaction/frame.ts";
import { currentBlock } from "../transaction/line-of-work.ts";
import { openBlock } from "../transaction/open-block.ts";
import { transactionClosed } from "../transaction/transaction.ts";
import { deadline } from "./deadline.ts";
import { checkCommand, type Executor } from "./executor.ts";
import { interruptible, type Work } from "./interruptible.ts";
import { Place } from "./place.ts";

/**
 * One statement's rows in batches. It takes a connection at the first `next`, and has it to itself only while a batch
 * is being read, so that other statements can run between two batches. Call one method at a time, except `interrupt`.
 */
export class BatchStream {
  readonly #executor: Executor;
  readonly #bind: (connection: DriverConnection) => Command;
  readonly #interruption = new AbortController();
  #place: Place;
  #command: Command | undefined;
  #cursor: AsyncIterator<Result> | undefined;
  #borrowed: DriverConnection | undefined;
  /** The read-only transaction that it began for itself. */
  #ownBlock: Block | undefined;
  #started = false;

  constructor(executor: Executor, statement: Statement, args: unknown) {
    const { settings } = executor;
    this.#executor = executor;
    this.#place = executor.place();
    this.#bind = executor.bindFor(statement, (compiler) => {
      this.#command = compiler.bind(statement, args, settings.allowEmptyWhere);
      checkCommand(this.#place, this.#command);
      return this.#command;
    });
  }

  /** Absent until the connection is known, for a statement that depends on the session. */
  get command(): Command | undefined {
    return this.#command;
  }

  /** The next batch, or `undefined` after the last. */
  async next(): Promise<Result | undefined> {
    const executor = this.#executor;
    const { engine } = executor;
    if (engine.closed && (this.#place.frame === undefined || this.#ownBlock !== undefined)) throw sourceClosed();
    const limit = executor.deadline(this.#place, this.#command, this.#interruption.signal);
    engine.activity.enter();
    try {
      if (!this.#started) await this.#start(limit.signal);
      const frame = this.#frame();
      const step = await this.#use(frame, limit.signal, (connection) => {
        if (this.#cursor === undefined) {
          this.#cursor = connection.stream(this.#bind(connection), { want: "rows", suspended: this.#place.suspended });
          frame?.cursors.add(this.#cursor);
        } else if (closedCursors.has(this.#cursor)) throw transactionClosed();
        return this.#cursor.next();
      });
      return step.done ? undefined : step.value;
    } finally {
      limit.dispose();
      engine.activity.leave();
    }
  }

  /** Makes a `next` that is under way reject. */
  interrupt(reason: unknown): void {
    this.#interruption.abort(reason);
  }

  /** Lets go of the cursor and the connection. */
  async close(): Promise<void> {
    const { activity, pool } = this.#executor.engine;
    const [cursor, borrowed, frame] = [this.#cursor, this.#borrowed, this.#frame()];
    const limit = deadline("statement", this.#executor.settings.timeoutMs ?? this.#executor.engine.timeoutMs);
    let clean = false;
    activity.enter();
    try {
      // A transaction that is ending, or cannot go on, closes its cursors itself; so does a closed connection.
      const reachable =
        frame === undefined ? !this.#place.held?.closing.aborted : !frame.closed && frame.transaction.healthy;
      if (cursor !== undefined && reachable) {
        await this.#use(
          frame,
          limit.signal,
          async (connection) => void (connection.broken || (await cursor.return?.())),
        );
        for (let owner = frame; owner !== undefined; owner = owner.parent) owner.cursors.delete(cursor);
      }
      clean = true;
    } finally {
      limit.dispose();
      if (borrowed !== undefined) {
        pool.starvation.resume(borrowed);
        if (clean) pool.release(borrowed);
        else await pool.destroy(borrowed);
      }
      await this.#ownBlock?.rollback();
      activity.leave();
    }
  }

  async #start(signal: AbortSignal | undefined): Promise<void> {
    const executor = this.#executor;
    const place = this.#place;
    this.#started = true;
    if (!place.pooled) return;
    if (!executor.needsReadOnlyBlock(place, this.#command)) {
      this.#borrowed = await executor.engine.pool.acquire(signal, place.suspended);
      return;
    }
    this.#ownBlock = await openBlock(
      place.target,
      { propagation: "REQUIRES_NEW", readOnly: true },
      executor.settings.signal,
    );
    this.#place = new Place(place.target, this.#ownBlock);
  }

  // A reader inside a savepoint has its parent's turn already, and would wait for itself.
  #frame(): Frame | undefined {
    const own = this.#place.frame;
    if (own === undefined) return undefined;
    const readers = currentBlock(this.#place.target)?.frame;
    return readers !== undefined && !readers.closed && readers.isWithin(own) ? readers : own;
  }

  async #use<T>(frame: Frame | undefined, signal: AbortSignal | undefined, work: Work<T>): Promise<T> {
    const borrowed = this.#borrowed;
    if (frame !== undefined) {
      return frame.run((connection) => {
        frame.transaction.fetches++;
        return work(connection);
      }, signal);
    }
    if (borrowed === undefined) {
      // The same holds for a reader that has begun a transaction on the held connection.
      const readers = currentBlock(this.#place.target)?.frame;
      const inside = readers?.transaction.connection === this.#place.held?.connection && readers?.closed === false;
      // A transaction there may also be waiting for these rows through a pipe, which has no context.
      if (!inside) await this.#place.held?.beginning;
      const open = inside ? readers : this.#place.held?.frame;
      return open?.closed === false ? open.run(work, signal) : this.#place.use(work, signal);
    }
    const { starvation } = this.#executor.engine.pool;
    starvation.resume(borrowed);
    const result = await interruptible(borrowed, signal, work);
    starvation.pause(borrowed);
    return result;
  }
}
