import { type BoundValue, type Command, DataAccessError, DataIntegrityError } from "@quern/core";
import { errorNumber } from "../client/translate-error.ts";
import type { InsertForm } from "../language/insert-form.ts";
import { mysqlDialect } from "../language/mysql-dialect.ts";
import type { Session } from "../session/session.ts";
import { ColumnType as Type } from "../values/column-type.ts";
import { mostBytes } from "../values/request-size.ts";
import { type Scalar, toScalar } from "../values/to-scalar.ts";

type Repeatable = NonNullable<InsertForm["repeatable"]>;

/** A text column would round a double to fit: 12345 to 1e4. */
const NUMERIC_TYPES = new Set<number>([
  Type.TINY,
  Type.SHORT,
  Type.INT24,
  Type.LONG,
  Type.LONGLONG,
  Type.FLOAT,
  Type.DOUBLE,
  Type.BIT,
  Type.NEWDECIMAL,
]);
/** The user may insert, but not select. */
const NOT_READABLE = new Set([1142, 1143]);
const WORTH_ASKING = 64;
const MOST_ROWS = 512;
const MOST_BYTES = 4 * 1024 * 1024;
const MOST_CHARACTERS = 64 * 1024;

/** Plain inserts that follow one another go as multi-row inserts. Each stores its one row or fails, so counts stay true. */
export async function runBatch(session: Session, commands: readonly Command[]): Promise<number[]> {
  const { runner } = session;
  const counts: number[] = [];
  const numeric = new Map<InsertForm, boolean[]>();
  let repeated: { form: Repeatable; times: number; text: string } | undefined;
  // Finding a long text in the cache is quick only when it is the very same string.
  const repeat = (form: Repeatable, times: number): string => {
    if (repeated?.form !== form || repeated.times !== times) {
      repeated = { form, times, text: form.head + form.row + `,${form.row}`.repeat(times - 1) };
    }
    return repeated.text;
  };
  while (counts.length < commands.length) {
    const start = counts.length;
    const insert = runner.insertForm(runner.statement(commands[start] as Command));
    const form = insert?.repeatable;
    const rows = form === undefined ? [] : takeRows(commands, start, form, runner.server.maxPacket);
    if (insert && rows.length >= WORTH_ASKING && !numeric.has(insert)) {
      numeric.set(insert, await numericTargets(session, insert, rows[0]?.length ?? 0));
    }
    if (
      form &&
      rows.length > 1 &&
      (await insertTogether(session, repeat(form, rows.length), rows, numeric.get(insert)))
    ) {
      for (const _ of rows) counts.push(1);
      continue;
    }
    for (const command of commands.slice(start, start + Math.max(rows.length, 1))) {
      const statement = runner.statement(command);
      try {
        counts.push(runner.result(statement, await session.send(statement, command)).count);
      } catch (error) {
        throw atEntry(error, counts.length);
      }
    }
  }
  return counts;
}

export async function loadRows(
  session: Session,
  table: string,
  columns: readonly string[],
  rows: readonly BoundValue[][],
): Promise<number> {
  const head = `insert into ${table} (${columns.join(", ")}) values (`;
  const plan = mysqlDialect.plan([head, ...columns.slice(1).map(() => ", "), ")"]);
  return (await runBatch(session, rows.map(plan))).length;
}

/** The values of as many entries as fit one request. Their number is a power of two, so few texts are ever prepared. */
function takeRows(commands: readonly Command[], start: number, form: Repeatable, maxPacket: number): Scalar[][] {
  const { text, values } = commands[start] as Command;
  const most = Math.min(MOST_ROWS, mysqlDialect.sql.maxParameters / values.length, MOST_CHARACTERS / form.row.length);
  const rows: Scalar[][] = [];
  let room = Math.min(MOST_BYTES, maxPacket / 2);
  try {
    while (rows.length + 1 <= most && commands[start + rows.length]?.text === text) {
      const row = (commands[start + rows.length] as Command).values.map(toScalar);
      room -= form.row.length * 3;
      for (const value of row) room -= mostBytes(value);
      if (room < 0) break;
      rows.push(row);
    }
  } catch (error) {
    throw atEntry(error, start + rows.length);
  }
  return rows.slice(0, 2 ** Math.floor(Math.log2(rows.length)));
}

/** For each of a row's values, whether it goes straight into a numeric column. */
async function numericTargets(session: Session, insert: InsertForm, width: number): Promise<boolean[]> {
  const names = insert.columns?.map(mysqlDialect.sql.quoteName).join(", ") ?? "*";
  const text = `select ${names} from ${insert.table} limit 0`;
  const asking = session.send(session.runner.statement({ text }), { values: [], parts: [text] });
  const [reply] = await asking.catch((error) =>
    NOT_READABLE.has(errorNumber(error) ?? 0) ? [] : Promise.reject(error),
  );
  return Array.from({ length: width }, (_, index) =>
    NUMERIC_TYPES.has(reply?.fields?.[insert.rows[0]?.indexOf(index) ?? -1]?.type ?? 0),
  );
}

/** False if a row was refused and nothing was stored, so that inserting them one by one will find it. */
async function insertTogether(session: Session, text: string, rows: Scalar[][], untyped?: boolean[]): Promise<boolean> {
  const values: Scalar[] = [];
  for (const own of rows) for (const value of own) values.push(value);
  const statement = session.runner.statement({ text });
  try {
    await session.send(statement, { values, parts: [], untyped });
    return true;
  } catch (error) {
    if (error instanceof DataIntegrityError && (await wasUndone(session))) return false;
    throw error;
  }
}

/** A table without transactions keeps the rows before the bad one, and any rollback then gives a warning. */
async function wasUndone({ link, transaction }: Session): Promise<boolean> {
  if (transaction.state !== "open" || link.broken) return false;
  await link.query("savepoint quern_batch");
  const [reply] = await link.query("rollback to savepoint quern_batch");
  return reply?.header?.warningStatus === 0;
}

function atEntry(error: unknown, entry: number): unknown {
  if (error instanceof DataAccessError) error.entry = entry;
  return error;
}
