import type { Isolation } from "../transaction/transaction-options.ts";
import type { BoundValue } from "./bound-value.ts";
import type { Command, Dialect, Lexicon } from "./dialect.ts";
import type { CallOutcome, Column, Result } from "./result.ts";

/** The data source's options that concern a driver, with their defaults filled in. */
export interface DriverSettings {
  /** `connect` must settle within it. */
  readonly connectTimeoutMs: number;
  /** The bound on any wait in a queue of the driver's own. */
  readonly acquireTimeoutMs: number;
  readonly maxConnections: number;
  /** False behind a pooler: leave no named statement or other state in the server's session. */
  readonly prepare: boolean;
  readonly tinyIntAsBoolean: boolean;
  readonly previewLimitBytes: number;
  readonly driverOptions: Readonly<Record<string, unknown>>;
}

/** Checks the URL and returns at once, without connecting. A wrong URL is a `ConfigurationError`. */
export type DriverFactory = (url: string, settings: DriverSettings) => Driver;

export interface RunOptions {
  /** What the caller will read of the result; the rest may be left empty. `"all"` is rows, count and reply. */
  readonly want: "nothing" | "count" | "keys" | "rows" | "all";
  /** With `"keys"`: the column to report, if the user named one. */
  readonly keyColumn?: string;
  /**
   * @internal Present if the caller wants rows as plain objects. A driver may build them as the rows arrive, from
   * values that it need not keep, and give them as `Result.objects`.
   */
  readonly objectBuilder?: (columns: readonly Column[]) => (values: readonly unknown[]) => unknown;
  /** The connections of the caller's own suspended transactions. Waiting for one of them would never end. */
  readonly suspended: readonly DriverConnection[];
}

export interface BeginOptions {
  /** Absent for the server's default. It must not outlive the transaction. */
  readonly isolation: Isolation | undefined;
  readonly readOnly: boolean;
  readonly suspended: readonly DriverConnection[];
}

/** The data source's pool, for a driver that lets statements share its connections. */
export interface Lender {
  /** How many more connections can be had without waiting for another borrower. */
  readonly spare: number;
  /** How many callers are waiting for one. */
  readonly waiting: number;
  acquire(): Promise<DriverConnection>;
  release(connection: DriverConnection): void;
}

/**
 * One server, as one URL names it. Every failure is a new instance of a `DataAccessError` class, with the server's
 * `code`, the client library's error as `cause`, and no password anywhere in it. Sockets and timers are unreferenced:
 * Quern keeps the process alive while work is under way.
 */
export interface Driver {
  readonly dialect: Dialect;
  connect(): Promise<DriverConnection>;
  /**
   * The first chance at a statement outside any transaction or held connection: run it without a connection of its
   * own, refuse it by throwing, or return `undefined` to have it borrow one. When `signal` aborts, settle soon.
   */
  share?(command: Command, options: RunOptions, pool: Lender, signal?: AbortSignal): Promise<Result> | undefined;
  /** Throws for a command that needs a held connection. Called for whatever does not run on one. */
  checkPooled?(command: Command): void;
  /** `DriverConnection.batch` is all or nothing without a transaction around it. */
  readonly atomicBatch?: boolean;
  /** Called once, after every connection has closed. */
  close?(): Promise<void>;
}

/**
 * - `"failed"`: the server refuses all but a rollback, of the whole or to a savepoint.
 * - `"rolledBack"`: the server rolled all of it back by itself. It stays so until `rollback` is called.
 * - `"unknown"`: the connection was lost in a statement that may have committed it.
 * - `"none"` after a statement inside a transaction says that the statement ended it, and may have committed it.
 */
export type TransactionState = "none" | "open" | "failed" | "rolledBack" | "unknown";

/**
 * One session. Quern calls one method at a time and waits for it, except for `cancel` and `close`. Other calls may
 * come between two batches of a stream: they work, or fail at once with the reason.
 */
export interface DriverConnection {
  /** True whenever a call has settled, also for a transaction that a user's own statement began or ended. */
  readonly transaction: TransactionState;
  /** The connection is lost. It is never reopened. */
  readonly broken: boolean;
  /** A statement changed the session's settings, so the pool must not lend it again. */
  readonly dirty?: boolean;
  /** How this session reads text now. See `Lexicon.dependsOnSession`. */
  readonly lexicon?: Lexicon;

  run(command: Command, options: RunOptions): Promise<Result>;
  /** Rows in batches of bounded size, each read when it is asked for. `return` is never called during a `next`. */
  stream(command: Command, options: RunOptions): AsyncIterator<Result>;
  /**
   * Asks the server to stop the call under way, which then rejects, or resolves if it won the race. Resolves once
   * the request can no longer hit a later statement. If either takes too long, Quern closes the connection.
   */
  cancel(): Promise<void>;

  /** May put off telling the server until the first statement. `transaction` is `"open"` either way. */
  begin(options: BeginOptions): Promise<void>;
  /** The level of the open transaction, asked only when `begin` was given none. */
  isolation(): Promise<Isolation>;
  /** Names are made by Quern, of letters, digits and underscores. */
  savepoint(name: string): Promise<void>;
  /** Ends a savepoint, keeping its work or undoing it. */
  endSavepoint(name: string, keep: boolean): Promise<void>;
  /**
   * Resolves only if everything was stored. A `ConnectionError` means that the outcome is unknown, and a
   * `PartialCommitError` that part was stored; any other error, that nothing was.
   */
  commit(): Promise<void>;
  rollback(): Promise<void>;

  /** Ends the session in bounded time, whatever it is doing: a call under way rejects. Never rejects itself. */
  close(): Promise<void>;

  /** Every result of a command that can have several. */
  runAll?(command: Command, options: RunOptions): Promise<Result[]>;
  /** A count per command. Runs inside a transaction unless `Driver.atomicBatch`. An error's `entry` names the command. */
  batch?(commands: readonly Command[], options: RunOptions): Promise<number[]>;
  /**
   * Inserts some thousands of rows, inside a transaction, faster than multi-row inserts would. The names are quoted
   * already. An error's `entry` names the row.
   */
  bulkLoad?(
    table: string,
    columns: readonly string[],
    rows: readonly BoundValue[][],
    options: RunOptions,
  ): Promise<number>;
  /** Runs a stored procedure. The command's values may include `OutParameter`s. */
  call?(command: Command, options: RunOptions): Promise<CallOutcome>;
  /** Runs a script's `copy … from stdin` with the text that follows it, and gives the count. */
  copyIn?(statement: string, data: AsyncIterable<string>): Promise<number>;
  /** Continues in another database of the same server, for a script's `\connect`. The connection is then dirty. */
  useDatabase?(name: string): Promise<void>;
}
