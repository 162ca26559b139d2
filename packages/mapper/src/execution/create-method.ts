import {
  type Arguments,
  annotate,
  callProcedure,
  type Executor,
  executeAll,
  extract,
  IncorrectResultSizeError,
  JdbcTemplate,
  Page,
  type PageResult,
  ParameterError,
  queryPage,
  READS_ROWS,
  type ReadsRows,
  type Result,
  TypeConversionError,
  UnsupportedOperationError,
} from "@quern/core";
import { writeWithGeneratedKeys, writeWithSelectKey } from "./keys.ts";
import type { Kind, MappedStatement, Method } from "./mapped-statement.ts";
import type { Signature } from "./method-scope.ts";
import { propertiesAt } from "./write-back.ts";

type Run = (args: unknown[]) => Promise<unknown>;

interface Call {
  readonly statement: MappedStatement;
  readonly signature: Signature;
  readonly executor: Executor;
}

const NO_ROWS: Result = { columns: [], rows: [], count: 0 };

/** Makes the function that runs a statement. All that can be decided without the arguments is decided here. */
export function createMethod(kind: Kind, statement: MappedStatement, signature: Signature, base: JdbcTemplate): Method {
  const settings = Object.entries(statement.settings).filter(([, value]) => value !== undefined);
  const jdbc = base.with(Object.fromEntries(settings));
  const call: Call = { statement, signature, executor: JdbcTemplate.executorOf(jdbc) };
  let run: Run;
  if (kind === "Call") run = (args) => jdbc.call(statement.sql, statement.argumentsFor(args, signature) as Arguments);
  else if (kind === "Query" || kind === "QueryOne" || kind === "QueryPage") run = query(kind, call);
  else run = write(kind !== "Execute", call);

  const fail = (error: unknown): never => {
    throw named(error, statement.name);
  };
  return (...args) => {
    try {
      return run(args).catch(fail);
    } catch (error) {
      return Promise.reject(named(error, statement.name));
    }
  };
}

/** Says which statement it was whose arguments or rows did not fit. */
export function named(error: unknown, name: string): unknown {
  const misfit = [ParameterError, TypeConversionError, IncorrectResultSizeError].some((type) => error instanceof type);
  if (!misfit) return error;
  const { message, stack } = error as Error;
  // A signal's reason can reach many calls.
  if (message.startsWith(`${name}: `)) return error;
  return Object.assign(error as Error, {
    message: `${name}: ${message}`,
    stack: stack?.replace(message, () => `${name}: ${message}`),
  });
}

function query(kind: Kind, call: Call): Run {
  const { statement, signature, executor } = call;
  const { sql, rows, extractor } = statement;
  const read = (result: Result): unknown =>
    kind === "QueryOne" ? rows.one(result, executor) : rows.list(result, executor);
  let whole: Run = (args) => executor.perform(sql, statement.argumentsFor(args, signature), "rows", read);
  if (extractor !== undefined)
    whole = (args) => extract(executor, sql, statement.argumentsFor(args, signature), extractor);
  else if (statement.callable) whole = async (args) => read(await callWithOutputs(call, args));
  if (kind === "QueryOne") return whole;

  return (args) => {
    const last = args[args.length - 1];
    if (last instanceof Page) {
      const result = page(call, args.slice(0, -1), last, kind === "QueryPage");
      return kind === "QueryPage" ? result : result.then(({ data }) => data);
    }
    if (kind === "QueryPage") throw new ParameterError("the last argument must be Page.of(page, size)");
    return whole(args);
  };
}

/** Leaves each row of a page as a result of its own, for the statement's reader. */
const UNREAD: ReadsRows = { [READS_ROWS]: (columns) => (values) => ({ columns, values }) };

async function page(call: Call, args: unknown[], request: Page, counted: boolean): Promise<PageResult<unknown>> {
  const { statement, signature, executor } = call;
  const reason = statement.extractor ? "its resultSetExtractor reads the whole result" : statement.rows.unpageable;
  if (reason !== undefined)
    throw annotate(new UnsupportedOperationError(`${statement.name} cannot be paged: ${reason}`));
  const values = statement.argumentsFor(args, signature);
  const result = await queryPage(executor, statement.sql, UNREAD, values, request, counted);
  const unread = result.data as { columns: Result["columns"]; values: unknown[] }[];
  const rows = { columns: unread[0]?.columns ?? [], rows: unread.map((row) => row.values), count: 0 };
  return { ...result, data: await statement.rows.list(rows, executor) };
}

function write(counted: boolean, call: Call): Run {
  const { statement, signature, executor } = call;
  const { sql, generatedKeys, selectKey } = statement;
  const want = counted ? "count" : "nothing";
  const read = (result: Pick<Result, "count">): number | undefined => (counted ? result.count : undefined);
  if (selectKey) return (args) => writeWithSelectKey(executor, statement, selectKey, args, signature, want).then(read);
  if (generatedKeys)
    return (args) => writeWithGeneratedKeys(executor, statement, generatedKeys, args, signature).then(read);
  if (statement.callable) return (args) => callWithOutputs(call, args).then(read);
  if (!statement.stacked) return (args) => executor.perform(sql, statement.argumentsFor(args, signature), want, read);
  return async (args) => {
    const results = await executeAll(executor, sql, statement.argumentsFor(args, signature));
    return read({ count: results.reduce((sum, result) => sum + result.count, 0) });
  };
}

/** Stores a procedure's outputs in the argument, and gives its first result. */
async function callWithOutputs({ statement, signature, executor }: Call, args: unknown[]): Promise<Result> {
  const { out, results } = await callProcedure(executor, statement.sql, statement.argumentsFor(args, signature));
  for (const [name, value] of Object.entries(out)) {
    for (const store of propertiesAt(name.split("."), args, signature)) store(value);
  }
  return results.find((result) => result.columns.length > 0) ?? results[0] ?? NO_ROWS;
}
