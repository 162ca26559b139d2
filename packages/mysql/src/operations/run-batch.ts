import { setImmediate } from "node:timers/promises";
import { type BoundValue, type Command, DataIntegrityError } from "@quern/core";
import { errorNumber } from "../client/translate-error.ts";
import type { InsertForm } from "../language/insert-form.ts";
import { mysqlDialect } from "../language/mysql-dialect.ts";
import type { Session } from "../session/session.ts";
import { ColumnType as Type } from "../values/column-type.ts";
import { atEntry, InsertGroups } from "./insert-groups.ts";

/** A group of rows, and unless it has only one, what sends them together. */
interface Staged {
  readonly rows: number;
  readonly send?: () => Promise<unknown>;
}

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
/** A trigger's own refusal. */
const SIGNAL = 1644;
const WORTH_ASKING = 64;

/** Plain inserts that follow one another go as multi-row inserts. Each stores its one row or fails, so counts stay true. */
export async function runBatch(session: Session, commands: readonly Command[]): Promise<number[]> {
  const { runner } = session;
  const counts: number[] = [];
  const runSingly = async (count: number): Promise<void> => {
    for (const command of commands.slice(counts.length, counts.length + count)) {
      const statement = runner.statement(command);
      try {
        counts.push(runner.result(statement, await session.send(statement, command)).count);
      } catch (error) {
        throw atEntry(error, counts.length);
      }
    }
  };
  while (counts.length < commands.length) {
    const first = commands[counts.length] as Command;
    const insert = runner.insertForm(runner.statement(first));
    if (insert?.repeatable === undefined) {
      await runSingly(1);
      continue;
    }
    const groups = new InsertGroups(commands, counts.length, insert.repeatable, runner.server.maxPacket);
    const many = groups.end - counts.length >= WORTH_ASKING;
    const untyped = many ? await numericTargets(session, insert, first.values.length) : undefined;
    const stage = (start: number): Staged => {
      const { rows, text, values } = groups.at(start);
      if (rows === 1) return { rows };
      const statement = runner.statement({ text });
      const request = runner.stage(statement, { values, parts: [], untyped });
      return { rows, send: () => session.send(statement, request) };
    };
    for (let next: Staged | undefined; counts.length < groups.end; ) {
      const { rows, send }: Staged = next ?? stage(counts.length);
      const after = counts.length + rows;
      const storing = send && insertTogether(session, send);
      // The next group is encoded while the server stores this one, but sent only after it: were this one to end the
      // transaction, that one would commit by itself. A bad value in it is met again in its turn.
      const staging =
        storing && after < groups.end
          ? setImmediate(after)
              .then(stage)
              .catch(() => undefined)
          : undefined;
      const stored = await storing?.finally(() => staging);
      next = await staging;
      if (!stored) await runSingly(rows);
      while (counts.length < after) counts.push(1);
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
async function insertTogether(session: Session, send: () => Promise<unknown>): Promise<boolean> {
  try {
    await send();
    return true;
  } catch (error) {
    const refused = error instanceof DataIntegrityError || errorNumber(error) === SIGNAL;
    if (refused && (await wasUndone(session))) return false;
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
