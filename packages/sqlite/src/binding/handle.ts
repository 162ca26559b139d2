import { BoundedCache, type Command, ParameterError, type Result, type RunOptions } from "@quern/core";
import { sqliteDialect } from "../language/sqlite-dialect.ts";
import { type StatementFacts, statementFacts } from "../language/statement-facts.ts";
import { RowShape } from "../values/row-shape.ts";
import { type Stored, toStored } from "../values/to-stored.ts";
import { type NativeDatabase, type NativeStatement, prepareNative } from "./load-binding.ts";
import { translateError } from "./translate-error.ts";

export interface Statement {
  readonly facts: StatementFacts;
  native?: NativeStatement;
  shape?: RowShape;
  /** `shape` is that of `native` as it is compiled now. */
  shapeHolds?: boolean;
}

/** A query under way. Its shape is known once a row has been asked for. */
export interface Cursor {
  next(): IteratorResult<unknown[]>;
  close(): void;
  shape(): RowShape;
}

const PRIMARY_KEY = "select name from pragma_table_info(?, ?) where pk > 0";
const CACHE_LIMITS = { entries: 500, characters: 1024 * 1024 };
const NO_COLUMNS: Result["columns"] = [];

/** One native connection with its compiled statements. Everything is synchronous, and nothing waits for a lock. */
export class Handle {
  readonly #native: NativeDatabase;
  #statements = new BoundedCache<Statement>(CACHE_LIMITS);
  readonly #seesCompilation: boolean;
  #compiled = false;
  /** Unknown after a statement that may have changed it. */
  #inTransaction: boolean | undefined = false;

  constructor(native: NativeDatabase) {
    this.#native = native;
    // SQLite compiles a statement again when the schema has changed, perhaps to other columns. The authorizer is
    // called only while it compiles, which tells us so at no cost to all the other runs.
    this.#seesCompilation = native.setAuthorizer !== undefined;
    native.setAuthorizer?.(() => {
      this.#compiled = true;
      return 0;
    });
  }

  get inTransaction(): boolean {
    this.#inTransaction ??= this.#native.isTransaction;
    return this.#inTransaction;
  }

  statement({ text, verbatim }: Pick<Command, "text" | "verbatim">): Statement {
    const known = this.#statements.get(text);
    if (known !== undefined) return known;
    const statement = { facts: statementFacts(text) };
    return verbatim ? statement : this.#statements.set(text, statement);
  }

  run(statement: Statement, command: Command, options: RunOptions): Result {
    const values = storedValues(statement, command);
    const exact = values.some(isMisbound) ? this.statement({ text: negateMisbound(command, values) }) : statement;
    return options.want === "keys" ? this.#insert(exact, values, options.keyColumn) : this.#execute(exact, values);
  }

  /** Runs a statement of the driver's own, and gives its rows. */
  query(text: string, ...values: Stored[]): unknown[][] {
    return this.#execute(this.statement({ text }), values).rows;
  }

  /** On a native statement of its own, so that the same text can run while it is open. */
  cursor(statement: Statement, command: Command): Cursor {
    const values = storedValues(statement, command);
    const sql = values.some(isMisbound) ? negateMisbound(command, values) : statement.facts.sql;
    try {
      const native = prepareNative(this.#native, sql);
      const rows = native.iterate(...values);
      return {
        next: () => this.#step(rows),
        close: () => void rows.return?.(),
        shape: () => this.#shapeOf({ facts: statement.facts }, native),
      };
    } catch (error) {
      throw translateError(error);
    }
  }

  close(): void {
    this.#inTransaction = false;
    // `@photostructure/sqlite` keeps a closed connection's files and locks until its statements are collected, and
    // never lets go of an authorizer, from which they can be reached.
    this.#statements = new BoundedCache(CACHE_LIMITS);
    try {
      this.#native.setAuthorizer?.(null);
      if (this.#native.isTransaction) this.#native.exec("rollback");
      this.#native.close();
    } catch {
      // Nothing more can be done with it, and SQLite undoes unfinished work when the file is next opened.
    }
  }

  #execute(statement: Statement, values: Stored[]): Result {
    const { facts } = statement;
    if (facts.sql === "") return { columns: NO_COLUMNS, rows: [], count: 0 };
    if (!facts.shareable) this.#inTransaction = undefined;
    try {
      if (statement.native === undefined || facts.pragma) statement.native = prepareNative(this.#native, facts.sql);
      const { native } = statement;
      if (facts.access !== "read" && !facts.returning && !facts.pragma) {
        const { changes } = native.run(...values);
        return { columns: NO_COLUMNS, rows: [], count: facts.counts ? Number(changes) : 0 };
      }
      const known = statement.shapeHolds ? statement.shape : undefined;
      // A run that fails may have compiled it again too.
      statement.shapeHolds = false;
      this.#compiled = false;
      // `node:sqlite` counts the columns for `all` before the run, which may compile the statement again to others.
      let rows = facts.returning && facts.sql.includes("*") ? [...native.iterate(...values)] : native.all(...values);
      const shape = known === undefined || this.#compiled ? this.#shapeOf(statement, native) : known;
      const miscounted = rows.length > 0 && rows[0]?.length !== shape.columns.length;
      if (miscounted && facts.access === "read") rows = native.all(...values);
      statement.shapeHolds = this.#seesCompilation && !facts.pragma;
      return { columns: shape.columns, rows: shape.read(rows), count: facts.counts ? rows.length : 0 };
    } catch (error) {
      this.#inTransaction = undefined;
      throw translateError(error, facts.counts);
    }
  }

  #step(rows: Iterator<unknown[]>): IteratorResult<unknown[]> {
    try {
      return rows.next();
    } catch (error) {
      this.#inTransaction = undefined;
      throw error;
    }
  }

  #shapeOf(statement: Statement, native: NativeStatement): RowShape {
    const columns = native.columns();
    if (statement.shape?.matches(columns)) return statement.shape;
    statement.shape = new RowShape(columns, (jsonb) => this.query("select json(?)", jsonb as Buffer)[0]?.[0] as string);
    return statement.shape;
  }

  #insert(statement: Statement, values: Stored[], keyColumn: string | undefined): Result {
    const { facts } = statement;
    const column = facts.returning || !facts.target ? undefined : (keyColumn ?? this.#primaryKey(facts.target));
    const text = column && `${facts.sql} returning ${sqliteDialect.sql.quoteName(column)}`;
    const result = this.#execute(text ? this.statement({ text }) : statement, values);
    const named = result.columns.findIndex(({ name }) => name.toLowerCase() === keyColumn?.toLowerCase());
    return { ...result, keys: result.rows.map((row) => row[Math.max(named, 0)]) };
  }

  #primaryKey({ table, schema }: NonNullable<StatementFacts["target"]>): string | undefined {
    const key = this.query(PRIMARY_KEY, table, schema);
    return key.length === 1 ? (key[0]?.[0] as string) : undefined;
  }
}

function storedValues({ facts }: Statement, { values }: Command): Stored[] {
  if (facts.placeholders === values.length) return values.map(toStored);
  throw new ParameterError("the statement has a ? without a value, which SQLite would read as NULL");
}

// `@photostructure/sqlite` binds a float that is less than 2^-52 above an integer, such as 1e-20, as the integer 0.
function isMisbound(value: Stored): boolean {
  return typeof value === "number" && !Number.isInteger(value) && value - Math.floor(value) < Number.EPSILON;
}

/** Negates such floats in `values`, which binds them whole, and gives a text that negates them back. */
function negateMisbound({ parts }: Command, values: Stored[]): string {
  return parts.reduce((text, part, index) => {
    const value = values[index - 1] as Stored;
    if (!isMisbound(value)) return `${text} ? ${part}`;
    values[index - 1] = -(value as number);
    return `${text} (-?) ${part}`;
  });
}
