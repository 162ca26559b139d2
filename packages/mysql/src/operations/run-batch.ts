import { type BoundValue, type Command, DataAccessError, DataIntegrityError } from "@quern/core";
import type { InsertForm } from "../language/insert-form.ts";
import { mysqlDialect } from "../language/mysql-dialect.ts";
import type { Session } from "../session/session.ts";
import { mostBytes, type Scalar, toScalar } from "../values/to-scalar.ts";

type Repeatable = NonNullable<InsertForm["repeatable"]>;

const MOST_ROWS = 512;
const MOST_BYTES = 4 * 1024 * 1024;
const MOST_CHARACTERS = 64 * 1024;

/** Plain inserts that follow one another go as multi-row inserts. Each stores its one row or fails, so counts stay true. */
export async function runBatch(session: Session, commands: readonly Command[]): Promise<number[]> {
  const { runner } = session;
  const counts: number[] = [];
  while (counts.length < commands.length) {
    const start = counts.length;
    const form = runner.insertForm(runner.statement(commands[start] as Command))?.repeatable;
    const rows = form === undefined ? [] : takeRows(commands, start, form, runner.server.maxPacket);
    if (form !== undefined && rows.length > 1 && (await insertTogether(session, form, rows))) {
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

/** False if a row was refused and nothing was stored, so that inserting them one by one will find it. */
async function insertTogether(session: Session, { head, row }: Repeatable, rows: Scalar[][]): Promise<boolean> {
  const values: Scalar[] = [];
  for (const own of rows) for (const value of own) values.push(value);
  const statement = session.runner.statement({ text: head + row + `,${row}`.repeat(rows.length - 1) });
  try {
    await session.send(statement, { values, parts: [] });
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
