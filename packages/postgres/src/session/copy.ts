import { type BoundValue, DataAccessError } from "@quern/core";
import { translateError } from "../errors/translate-error.ts";
import { postgresDialect } from "../sql/postgres-dialect.ts";
import { CopyWriter } from "../values/copy-writer.ts";
import type { SqlType } from "../values/sql-type.ts";
import type { ServerError } from "../wire/exchange.ts";
import { describe } from "./describe.ts";
import type { Runner } from "./runner.ts";
import type { Session } from "./session.ts";
import { countOf, locate } from "./statement.ts";

/** COPY skips rules, and refuses views and tables under row security. */
const COPYABLE_QUERY = `select from pg_catalog.pg_class where oid = pg_catalog.to_regclass($1)
and relkind in ('r', 'p') and not relhasrules and not pg_catalog.row_security_active(oid)`;
const CHUNK_BYTES = 48 * 1024;
/** In any language of the server's messages: `COPY orders, line 3, column total: …`. */
const COPY_LINE = /^COPY .*?, \S+ (\d+)/m;

/** Runs a `copy … from stdin`, and gives the count. If `data` throws, the server undoes the statement. */
export async function copyIn(
  session: Session,
  statement: string,
  data: AsyncIterable<string> | Iterable<string | Buffer>,
): Promise<number> {
  const { wire } = session;
  if (session.unsentBegin !== undefined) await session.execute();
  session.checkCancelled();
  const exchange = wire.sendText(statement);
  const started = new Promise<true>((resolve) => {
    exchange.onCopy = () => resolve(true);
  });
  if ((await Promise.race([started, exchange.done])) === true) {
    try {
      for await (const chunk of data) {
        if (exchange.error || wire.lost) break;
        session.checkCancelled();
        await wire.sendCopyData(typeof chunk === "string" ? Buffer.from(chunk) : chunk);
      }
    } catch (error) {
      if (!exchange.error) wire.endCopy(false);
      await exchange.done.catch(() => {});
      throw error;
    }
    if (!exchange.error) wire.endCopy(true);
  }
  const { error, reply } = await exchange.done;
  if (error) throw translateError(error);
  return countOf(reply);
}

/** Stores what an insert of each row would: by COPY where that does the same, and else by those inserts. */
export async function bulkLoad(
  runner: Runner,
  table: string,
  columns: readonly string[],
  rows: readonly BoundValue[][],
): Promise<number> {
  const { session } = runner;
  const target = `${table} (${columns.join(", ")})`;
  const insert = postgresDialect.plan(
    columns.length === 0
      ? [`insert into ${table} default values`]
      : [`insert into ${target} values (`, ...columns.slice(1).map(() => ", "), ")"],
  );
  if (columns.length === 0 || (await session.lookUp(COPYABLE_QUERY, table)).length === 0) {
    const counts = await runner.batch(rows.map(insert));
    return counts.reduce((sum, count) => sum + count, 0);
  }

  const { oids } = await describe(session, runner.catalog, insert(columns.map(() => null)));
  const types = await runner.catalog.typesOf(oids);
  try {
    return await copyRows(session, table, columns, types, rows);
  } catch (error) {
    if (!(error instanceof DataAccessError)) throw error;
    const line = COPY_LINE.exec((error.cause as ServerError | undefined)?.where ?? "")?.[1];
    if (line !== undefined) error.entry = Number(line) - 1;
    throw error;
  }
}

/** Gives the count. The names are quoted already, where they need it. */
export function copyRows(
  session: Session,
  table: string,
  columns: readonly string[],
  types: readonly SqlType[],
  rows: readonly (readonly BoundValue[])[],
): Promise<number> {
  return copyIn(session, `copy ${table} (${columns.join(", ")}) from stdin`, copyText(rows, columns, types));
}

function* copyText(rows: readonly (readonly BoundValue[])[], columns: readonly string[], types: readonly SqlType[]) {
  const writer = new CopyWriter();
  for (let entry = 0; entry < rows.length; entry++) {
    const row = rows[entry] as readonly BoundValue[];
    let index = 0;
    try {
      for (; index < types.length; index++) {
        writer.field(row[index] ?? null, types[index] as SqlType, index === types.length - 1);
      }
    } catch (error) {
      throw locate(error, `column ${columns[index]}`, entry);
    }
    if (writer.length >= CHUNK_BYTES) yield writer.take();
  }
  if (writer.length > 0) yield writer.take();
}
