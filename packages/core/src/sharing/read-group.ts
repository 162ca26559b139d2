import type { Command } from "../driver/dialect.ts";
import type { DriverConnection, Lender, RunOptions } from "../driver/driver.ts";
import type { Result } from "../driver/result.ts";
import { DataAccessError } from "../errors/errors.ts";

export interface PipelinedCall {
  readonly command: Command;
  readonly options: RunOptions;
}

export interface PipeliningConnection extends DriverConnection {
  /**
   * Starts the commands that are prepared, outside a transaction, without waiting between them. Each gives
   * `undefined`, at once or later, if it has not run.
   */
  pipeline(calls: readonly PipelinedCall[]): (Promise<Result | undefined> | undefined)[];
}

/** What is known about one statement's text. */
export interface ReadRecord {
  /** Until this time it takes a connection of its own. */
  aloneUntil: number;
  /** Its runs that held nobody up, since the last one that did. */
  promptRuns: number;
}

interface Read extends PipelinedCall {
  readonly record: ReadRecord;
  settled: boolean;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

const MOST_READS = 32;
/** The longest that a read waits behind others before it is also sent on a connection of its own. */
const PATIENCE_MS = 20;
/** A statement that held others up runs alone for this many times as long as it did so. */
const PENALTY = 20;
/** After this many prompt runs, one delay is put down to a busy machine. */
const GOOD_RECORD = 200;
const LONGEST_PENALTY_MS = 60_000;

/** Reads that borrow one connection together. */
export class ReadGroup {
  readonly #pool: Lender;
  readonly #readOnlyCode: string;
  readonly #openedAt: number;
  readonly #reads: Read[] = [];
  /** In the order of sending, which puts the reads that must first be prepared last. */
  readonly #unanswered = new Set<Read>();
  #waiting = true;
  #culprit: Read | undefined;

  constructor(pool: Lender, readOnlyCode: string, now: number, onEnd: (reads: number) => void) {
    this.#pool = pool;
    this.#readOnlyCode = readOnlyCode;
    this.#openedAt = now;
    // By then every caller that this turn of the event loop woke has joined.
    setImmediate(() => this.#run().then(() => onEnd(this.#reads.length)));
  }

  /** Not for long, because the members share one wait for the pool, and so its timeout. */
  hasRoom(now: number): boolean {
    return this.#waiting && this.#reads.length < MOST_READS && now - this.#openedAt < PATIENCE_MS;
  }

  add(command: Command, options: RunOptions, record: ReadRecord): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#reads.push({ command, options, record, settled: false, resolve, reject });
    });
  }

  async #run(): Promise<void> {
    let connection: PipeliningConnection;
    try {
      connection = (await this.#pool.acquire()) as PipeliningConnection;
    } catch (error) {
      for (const read of this.#reads) read.reject(copyOf(error));
      return;
    } finally {
      this.#waiting = false;
    }

    const started = performance.now();
    let cancelling: Promise<void> | undefined;
    // The immediate comes after a look at the sockets, so a busy event loop is not taken for a slow statement.
    const watch = setInterval(setImmediate, PATIENCE_MS, () => {
      if (this.#unanswered.size === 0) return;
      if (this.#culprit === undefined) this.#rescueFollowers();
      else if (this.#reads.every((read) => read.settled)) cancelling ??= connection.cancel();
    }).unref();
    await this.#send(connection);
    clearInterval(watch);
    if (cancelling) await cancelling;
    if (this.#culprit) penalise(this.#culprit.record, performance.now() - started);
    else for (const read of this.#reads) read.record.promptRuns++;
    this.#pool.release(connection);
  }

  async #send(connection: PipeliningConnection): Promise<void> {
    const unanswered = this.#unanswered;
    for (let reads = this.#reads; reads.length > 0; reads = [...unanswered]) {
      await this.#sendPrepared(connection, reads);
      for (const read of unanswered) if (read.settled) unanswered.delete(read);
      // Running one of those that are left prepares its statement for the others.
      const [next] = unanswered;
      if (next === undefined) return;
      await connection.run(next.command, next.options).then(
        (result) => succeed(next, result),
        (error) => fail(next, error),
      );
      unanswered.delete(next);
    }
  }

  #sendPrepared(connection: PipeliningConnection, reads: readonly Read[]): Promise<void> {
    const unanswered = this.#unanswered;
    const attempts = connection.pipeline(reads);
    unanswered.clear();
    return new Promise((resolve) => {
      let underWay = 0;
      for (const [index, attempt] of attempts.entries()) {
        if (attempt === undefined) continue;
        const read = reads[index] as Read;
        const answer = (): void => {
          unanswered.delete(read);
          if (!read.settled) unanswered.add(read);
          if (--underWay === 0) resolve();
        };
        unanswered.add(read);
        underWay++;
        attempt.then(
          (result) => {
            if (result) succeed(read, result);
            answer();
          },
          (error) => {
            fail(read, error);
            answer();
          },
        );
      }
      for (const read of reads) unanswered.add(read);
      if (underWay === 0) resolve();
    });
  }

  #rescueFollowers(): void {
    const [culprit, ...followers] = this.#unanswered;
    this.#culprit = culprit as Read;
    this.#culprit.record.aloneUntil = Infinity;
    for (const read of followers) void this.#rescue(read);
  }

  /**
   * Runs a read a second time, and the first answer counts. A view or a policy can hide a write from the statement's
   * text, so the second run is read-only: the server refuses such a statement, and its first run alone stands.
   */
  async #rescue(read: Read): Promise<void> {
    const connection = await this.#pool.acquire().catch((error: unknown) => fail(read, error));
    if (!connection) return;
    let result: Result | undefined;
    try {
      await connection.begin({ isolation: undefined, readOnly: true, suspended: [] });
      if (!read.settled) result = await connection.run(read.command, read.options);
    } catch (error) {
      if ((error as DataAccessError).code !== this.#readOnlyCode) fail(read, error);
    }
    // If this fails the connection is broken, and the pool drops it.
    await connection.rollback().catch(() => {});
    this.#pool.release(connection);
    if (result) succeed(read, result);
  }
}

function penalise(record: ReadRecord, delayMs: number): void {
  const penaltyMs = record.promptRuns >= GOOD_RECORD ? 0 : Math.min(LONGEST_PENALTY_MS, delayMs * PENALTY);
  record.aloneUntil = performance.now() + penaltyMs;
  record.promptRuns = 0;
}

function succeed(read: Read, result: Result): void {
  read.settled = true;
  read.resolve(result);
}

function fail(read: Read, error: unknown): undefined {
  read.settled = true;
  read.reject(error);
}

/** Each caller gets an error of its own, since its statement and stack are written into it. */
function copyOf(error: unknown): unknown {
  if (!(error instanceof DataAccessError)) return error;
  const Class = error.constructor as typeof DataAccessError;
  return new Class(error.message, { cause: error.cause, code: error.code });
}
