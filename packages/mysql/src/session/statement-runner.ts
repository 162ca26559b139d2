import {
  BadGrammarError,
  BoundedCache,
  type Command,
  type DriverSettings,
  type Lexicon,
  ParameterError,
  QueryTimeoutError,
  type Result,
  type RunOptions,
} from "@quern/core";
import type { FieldPacket, ResultSetHeader } from "mysql2";
import type { Finisher } from "../client/internals.ts";
import type { Link, Prepared, Reply, RowSink } from "../client/link.ts";
import { errorNumber } from "../client/translate-error.ts";
import type { Server } from "../connecting/connector.ts";
import { type InsertForm, insertForm } from "../language/insert-form.ts";
import { lexiconFor } from "../language/mysql-dialect.ts";
import { type StatementFacts, statementFacts } from "../language/statement-facts.ts";
import { type DecimalPlaces, decimalPlaces, useDecimals } from "../values/decimal-operands.ts";
import { ParameterTypes } from "../values/parameter-types.ts";
import { checkSize } from "../values/request-size.ts";
import { RowShape } from "../values/row-shape.ts";
import { toParameter } from "../values/to-parameter.ts";
import { type Scalar, toScalar } from "../values/to-scalar.ts";
import { ComparedColumns } from "./compared-columns.ts";
import { fitLists } from "./fit-lists.ts";
import { TypeProbe } from "./type-probe.ts";

/** What one session knows about one text. */
export interface Statement {
  readonly text: string;
  readonly facts: StatementFacts;
  /** It is in the cache, which releases `prepared` when it drops it. */
  kept: boolean;
  prepared?: Prepared;
  /** Those of `prepared`, on a server that keeps them. */
  types?: ParameterTypes;
  compared?: ComparedColumns;
  decimals?: DecimalPlaces;
  insert?: InsertForm;
  shape?: RowShape;
}

export interface Request extends Omit<Command, "text"> {
  /** For each value of a row that repeats, whether a number can go as a double, which mysql2 writes much faster. */
  readonly untyped?: readonly boolean[];
  /** From `stage`. It holds only while the statement stays prepared as it was. */
  readonly staged?: { readonly prepared: Prepared; send(): Promise<Reply[]> };
}

/** By default a server holds 16,382 prepared statements for all its clients, so one data source stays far below. */
const STATEMENTS_PER_POOL = 2560;
const CACHED_CHARACTERS = 512 * 1024;
const TOO_MANY_STATEMENTS = 1461;
const CANNOT_PREPARE = 1295;
const NO_COLUMNS: Result["columns"] = [];

/** Sends a session's statements, prepared where that is needed or pays, and reads their replies. */
export class StatementRunner {
  readonly link: Link;
  readonly server: Server;
  /** While set, nothing more is sent. */
  cancelled = false;
  readonly #settings: DriverSettings;
  readonly #prepared = new Set<Statement>();
  readonly #probe = new TypeProbe(async (sql) => this.link.release(await this.#prepareMakingRoom(sql)));
  #statements: BoundedCache<Statement>;

  constructor(link: Link, server: Server, settings: DriverSettings) {
    this.link = link;
    this.server = server;
    this.#settings = settings;
    this.#statements = this.#newCache();
  }

  get lexicon(): Lexicon {
    return lexiconFor(this.link.status);
  }

  statement({ text, verbatim }: Pick<Command, "text" | "verbatim">): Statement {
    const known = this.#statements.get(text);
    if (known !== undefined) return known;
    const facts = statementFacts(text, this.lexicon);
    const statement = { text, facts, kept: !verbatim && text.length <= CACHED_CHARACTERS };
    return statement.kept ? this.#statements.set(text, statement) : statement;
  }

  insertForm(statement: Statement): InsertForm | undefined {
    if (!statement.facts.reads) statement.insert ??= insertForm(statement.text, this.lexicon);
    return statement.insert;
  }

  /** A prepared statement keeps the database and the SQL mode of the moment when it was prepared. */
  forgetAll(): void {
    for (const statement of this.#prepared) this.#release(statement);
    this.#statements = this.#newCache();
  }

  async send(statement: Statement, command: Request, sink?: RowSink): Promise<Reply[]> {
    const { text, facts } = statement;
    const { staged } = command;
    if (staged && staged.prepared === statement.prepared && !this.cancelled) return await staged.send();
    const values = command.values.map(toScalar);
    checkSize(text, values, this.server.maxPacket);
    const keep = statement.kept && this.#settings.prepare;
    // A query is prepared even to be run once, since as text a float loses digits.
    if (values.length === 0 && (command.verbatim || !facts.reusable)) return this.#ready().query(text, sink);

    try {
      statement.compared ??= new ComparedColumns(command.parts);
      await statement.compared.learnAndConvert(values, this.#probe);
      const parameters = this.#parameters(statement, command, values);
      if (statement.types?.admit(parameters) === false) this.#release(statement);
      const prepared = statement.prepared ?? (await this.#prepare(statement, command.parts, parameters));
      if (prepared === undefined) return await this.#ready().query(text, sink);
      if (prepared.parameters.length !== values.length) throw miscounted(prepared.parameters.length, values.length);
      if (facts.opaque) return await this.#ready().call(prepared, text, parameters, sink);
      return await this.#ready().execute(prepared, text, parameters, sink);
    } catch (error) {
      this.noteFailure(statement, error);
      throw error;
    } finally {
      if (!keep) this.#release(statement);
    }
  }

  /** `send`, if there is nothing to prepare or to ask first, else `undefined`. */
  sendPrepared(statement: Statement, command: Request, finisher?: Finisher): Promise<Reply[]> | undefined {
    const { prepared, compared } = statement;
    if (prepared === undefined || compared === undefined || command.verbatim) return undefined;
    try {
      const values = command.values.map(toScalar);
      checkSize(statement.text, values, this.server.maxPacket);
      if (prepared.parameters.length !== values.length || compared.convert(values) !== undefined) return undefined;
      const parameters = this.#parameters(statement, command, values);
      if (statement.types?.admit(parameters) === false) return undefined;
      return this.#ready().execute(prepared, statement.text, parameters, undefined, finisher);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Encodes a multi-row insert now, if it is prepared for these values, so that `send` has only to write it. */
  stage(statement: Statement, request: Request & { readonly values: Scalar[] }): Request {
    const { prepared } = statement;
    if (prepared === undefined || statement.compared === undefined) return request;
    const parameters = this.#parameters(statement, request, request.values);
    if (statement.types?.admit(parameters) === false) return request;
    const send = this.link.stage(prepared, statement.text, parameters);
    return send ? { ...request, staged: { prepared, send } } : request;
  }

  noteFailure(statement: Statement, error: unknown): void {
    // What was learnt about a table that does not exist yet must not outlast its creation.
    if (error instanceof BadGrammarError) statement.compared = undefined;
  }

  /** The first result that has rows, with the count of the whole statement. */
  result(statement: Statement, replies: readonly Reply[]): Result {
    const reply = replies.length === 1 ? replies[0] : (replies.find(({ fields }) => fields) ?? replies.at(-1));
    return this.read(statement, reply as Reply);
  }

  read(statement: Statement, { fields, rows, header }: Reply): Result {
    if (header !== undefined) return { columns: NO_COLUMNS, rows: [], count: countOf(statement.facts, header) };
    const shape = this.#shapeOf(statement, fields);
    for (const row of rows) shape.convert(row);
    return { columns: shape.columns, rows, count: writtenRows(statement, rows) };
  }

  /** Has rows built as they arrive, which spares an array for each and a second pass over them. */
  objectFinisher(statement: Statement, builderFor: NonNullable<RunOptions["objectBuilder"]>): Finisher {
    return (fields) => {
      const shape = this.#shapeOf(statement, fields);
      const build = builderFor(shape.columns);
      return (values) => build(shape.convert(values));
    };
  }

  /** `read`, for a reply that went through an `objectFinisher`. */
  readObjects(statement: Statement, reply: Reply): Result {
    if (reply.rows === undefined) return this.read(statement, reply);
    return { columns: NO_COLUMNS, rows: [], objects: reply.rows, count: writtenRows(statement, reply.rows) };
  }

  #shapeOf(statement: Statement, fields: readonly FieldPacket[]): RowShape {
    if (!statement.shape?.matches(fields)) statement.shape = new RowShape(fields, this.#settings.tinyIntAsBoolean);
    return statement.shape;
  }

  #parameters(statement: Statement, command: Request, values: Scalar[]): unknown[] {
    const { types } = this.link;
    const compared = statement.compared as ComparedColumns;
    const untyped = command.untyped ?? compared.integers;
    const parameters = values.map((value, index) =>
      typeof value === "number" && untyped[index % untyped.length] ? value : toParameter(value, types),
    );
    statement.decimals ??= decimalPlaces(command.parts, this.lexicon);
    useDecimals(statement.decimals, values, parameters, types);
    useDecimals(compared.decimals, values, parameters, types);
    return parameters;
  }

  #ready(): Link {
    if (this.cancelled) throw cancellation();
    return this.link;
  }

  /** Gives `undefined` for a statement without values that the server will not prepare. */
  async #prepare(statement: Statement, parts: readonly string[], parameters: unknown[]): Promise<Prepared | undefined> {
    const sql = (await fitLists(parts, this.#probe)) ?? statement.text;
    try {
      statement.prepared = await this.#prepareMakingRoom(sql);
    } catch (error) {
      const number = errorNumber(error);
      if (parts.length === 1 && (number === CANNOT_PREPARE || number === TOO_MANY_STATEMENTS)) return undefined;
      throw error;
    }
    this.#prepared.add(statement);
    if (!this.server.mariadb) {
      statement.types = new ParameterTypes(parts, this.insertForm(statement));
      statement.types.admit(parameters);
    }
    return statement.prepared;
  }

  async #prepareMakingRoom(sql: string): Promise<Prepared> {
    try {
      return await this.#ready().prepare(sql);
    } catch (error) {
      if (errorNumber(error) !== TOO_MANY_STATEMENTS) throw error;
      for (const statement of this.#prepared) this.#release(statement);
      return this.#ready().prepare(sql);
    }
  }

  #release(statement: Statement): void {
    if (statement.prepared !== undefined) this.link.release(statement.prepared);
    statement.prepared = undefined;
    this.#prepared.delete(statement);
  }

  #newCache(): BoundedCache<Statement> {
    const entries = Math.min(256, Math.max(16, Math.floor(STATEMENTS_PER_POOL / this.#settings.maxConnections)));
    return new BoundedCache<Statement>({
      entries,
      characters: CACHED_CHARACTERS,
      onEvict: (statement) => {
        statement.kept = false;
        this.#release(statement);
      },
    });
  }
}

export function cancellation(): QueryTimeoutError {
  return new QueryTimeoutError("the statement was cancelled", { code: "ER_QUERY_INTERRUPTED" });
}

function miscounted(wanted: number, given: number): ParameterError {
  return new ParameterError(`the server finds ${wanted} parameters in the statement, and it has ${given} values`);
}

function countOf({ upserts }: StatementFacts, { affectedRows, info }: ResultSetHeader): number {
  // `info` starts with the number of rows that were offered, in any language, unless that is one.
  return upserts ? Math.min(affectedRows, Number(/\d+/.exec(info)?.[0] ?? 1)) : affectedRows;
}

/** A write with `returning` has rows in place of a count. */
function writtenRows({ facts }: Statement, rows: readonly unknown[]): number {
  return facts.reusable && !facts.reads ? rows.length : 0;
}
