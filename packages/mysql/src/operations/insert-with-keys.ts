import { type BoundValue, type Command, exactInteger, type Result, UnsupportedOperationError } from "@quern/core";
import type { Cell, InsertForm } from "../language/insert-form.ts";
import { mysqlDialect } from "../language/mysql-dialect.ts";
import type { Session } from "../session/session.ts";

interface AutoColumn {
  /** In lower case. */
  readonly name: string;
  /** Its place in a row of an insert that lists no columns, or -1 if it is invisible. */
  readonly position: number;
  readonly unsigned: boolean;
}

/**
 * The server reports one key of a statement. MariaDB can be asked for all of them; on MySQL the others are counted
 * from that one, and only where every row is certain to get the next.
 */
export async function insertWithKeys(session: Session, command: Command, keyColumn?: string): Promise<Result> {
  const { runner } = session;
  const form = runner.insertForm(runner.statement(command));
  if (form === undefined || form.returning) return keysFromRows(session, command, keyColumn);
  if (form.single && keyColumn === undefined) return keysFromFirst(session, command, form, 0n);

  if (runner.server.returning) {
    const column = keyColumn ?? (await autoColumn(session, form))?.name;
    if (column === undefined) return keysFromRows(session, command);
    const tail = ` returning ${mysqlDialect.sql.quoteName(column)}`;
    const last = (command.parts.at(-1) as string).slice(0, form.sql.length - command.text.length || undefined);
    return keysFromRows(session, { ...command, text: form.sql + tail, parts: command.parts.with(-1, last + tail) });
  }

  const auto = await autoColumn(session, form);
  if (keyColumn !== undefined && keyColumn.toLowerCase() !== auto?.name) {
    throw unknowable(`reports only an auto_increment key, which ${keyColumn} is not`);
  }
  if (auto === undefined) return keysFromRows(session, command);
  if (form.single) return keysFromFirst(session, command, form, 0n);
  if (!generatesEveryKey(form, auto, command.values)) {
    throw unknowable("cannot tell the keys of several rows that are selected, ignored, updated or given their own");
  }
  const step = (await session.link.rows("select @@auto_increment_increment"))[0]?.[0] as number;
  return keysFromFirst(session, command, form, BigInt(step));
}

async function keysFromRows(session: Session, command: Command, keyColumn?: string): Promise<Result> {
  const statement = session.runner.statement(command);
  const result = session.runner.result(statement, await session.send(statement, command));
  const named = result.columns.findIndex(({ name }) => name.toLowerCase() === keyColumn?.toLowerCase());
  return { ...result, keys: result.rows.map((row) => row[Math.max(named, 0)]) };
}

async function keysFromFirst(session: Session, command: Command, form: InsertForm, step: bigint): Promise<Result> {
  const statement = session.runner.statement(command);
  const replies = await session.send(statement, command);
  const result = session.runner.result(statement, replies);
  let first = BigInt(replies[0]?.header?.insertId ?? 0);
  if (first === 0n) return { ...result, keys: [] };
  // The 64 bits are the same for a negative key and for one past 2^63.
  if (first < 0n && (await autoColumn(session, form))?.unsigned) first = BigInt.asUintN(64, first);
  const keys = Array.from({ length: result.count }, (_, row) => exactInteger(first + BigInt(row) * step));
  return { ...result, keys };
}

async function autoColumn(session: Session, { table }: InsertForm): Promise<AutoColumn | undefined> {
  const statement = session.runner.statement({ text: `show columns from ${table}` });
  const [reply] = await session.send(statement, { values: [], parts: [statement.text] });
  const columns = (reply?.rows ?? []).map(([name, type, , , , extra]) => ({ name, type, extra: String(extra) }));
  const auto = columns.find(({ extra }) => /auto_increment/i.test(extra));
  if (auto === undefined) return undefined;
  return {
    name: String(auto.name).toLowerCase(),
    position: columns.filter(({ extra }) => !/invisible/i.test(extra)).indexOf(auto),
    unsigned: String(auto.type).includes("unsigned"),
  };
}

function generatesEveryKey(form: InsertForm, auto: AutoColumn, values: readonly BoundValue[]): boolean {
  const position = form.columns?.indexOf(auto.name) ?? auto.position;
  const generates = (cell: Cell = "default"): boolean =>
    typeof cell === "number" ? values[cell] === null : cell === "null" || cell === "default";
  return form.plain && form.rows.length > 0 && form.rows.every((row) => generates(row[position]));
}

function unknowable(reason: string): Error {
  return new UnsupportedOperationError(
    `MySQL ${reason}; nothing was inserted, so use executeUpdate, or insert the rows one by one`,
  );
}
