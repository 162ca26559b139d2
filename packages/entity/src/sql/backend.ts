import {
  type BoundValue,
  type Connection,
  type DataSource,
  type EntityRules,
  Executor,
  JdbcTemplate,
  type Phrase,
  type Result,
  type RunOptions,
  runInTransaction,
  type SqlRules,
  type TransactionOptions,
  targetOf,
  UnsupportedOperationError,
  type ValueEncoder,
} from "@quern/core";
import { joined, toCommand, written } from "./phrase.ts";

/** What entities can be read from. A template keeps its settings. */
export type EntitySource = DataSource | Connection | JdbcTemplate;

/** Runs phrases on a data source, and tells how its dialect spells things. */
export class Backend {
  readonly executor: Executor;

  static of(source: EntitySource, who: string): Backend {
    if (source instanceof JdbcTemplate) return new Backend(JdbcTemplate.executorOf(source));
    return new Backend(new Executor(targetOf(source, who), {}));
  }

  constructor(executor: Executor) {
    this.executor = executor;
  }

  get encoder(): ValueEncoder {
    return this.executor.engine.compiler.encoder;
  }

  get sql(): SqlRules & { readonly entities: EntityRules } {
    const { sql } = this.executor.engine.dialect;
    if (sql?.entities !== undefined) return sql as SqlRules & { entities: EntityRules };
    throw new UnsupportedOperationError(
      "entities need a SQL database whose driver supports them; use JdbcTemplate or a mapper",
    );
  }

  get rules(): EntityRules {
    return this.sql.entities;
  }

  /** Whether the caller is in a transaction: a manager's, or one begun by hand on a held connection. */
  get inTransaction(): boolean {
    const { frame, held } = this.executor.place();
    return (
      frame !== undefined || (held !== undefined && held.frame === undefined && held.connection.transaction !== "none")
    );
  }

  get snapshotOptions(): TransactionOptions {
    const { isolation, readOnly } = this.rules.snapshot;
    return { isolation, readOnly: readOnly || this.executor.settings.readOnly };
  }

  /** `(a, b) in (…)`, for any number of rows. */
  among(columns: readonly Phrase[], rows: readonly (readonly BoundValue[])[], negated = false): Phrase {
    const width = columns.length;
    const members = width === 1 ? rows.map((row) => row[0] as BoundValue) : rows;
    const list = written((out) => this.sql.writeInList(out, { members, negated, width }));
    return [width === 1 ? columns : ["(", joined(columns), ")"], " ", list];
  }

  run<T>(
    phrase: Phrase,
    want: RunOptions["want"],
    read: (result: Result) => T | PromiseLike<T>,
    keyColumn?: string,
  ): Promise<T> {
    return this.executor.perform(toCommand(phrase, this.executor.engine.compiler), undefined, want, read, keyColumn);
  }

  rows(phrase: Phrase): Promise<Result> {
    return this.run(phrase, "rows", (result) => result);
  }

  count(phrase: Phrase): Promise<number> {
    return this.run(phrase, "count", (result) => result.count);
  }

  /** Runs reads that must agree with each other. In the caller's transaction, its isolation decides whether they do. */
  snapshot<T>(steps: (backend: Backend) => Promise<T>): Promise<T> {
    return this.executor.compound(undefined, (executor) => {
      const run = (): Promise<T> => steps(new Backend(executor));
      return this.inTransaction
        ? run()
        : runInTransaction(executor.target, run, this.snapshotOptions, executor.settings.signal);
    });
  }

  /** Runs writes all or nothing: in a transaction of their own, or under a savepoint in the caller's. */
  atomically<T>(steps: (backend: Backend) => Promise<T>): Promise<T> {
    return this.executor.compound(undefined, (executor) => executor.atomically(() => steps(new Backend(executor))));
  }
}
