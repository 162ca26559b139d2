import type { Command, Result } from "@quern/core";
import { insertTarget } from "../sql/insert-target.ts";
import { postgresDialect } from "../sql/postgres-dialect.ts";
import type { Session } from "./session.ts";

/** The columns of a table: whether a sequence fills each, and how many columns the primary key has if it is in it. */
const COLUMNS_QUERY = `select a.attname,
  a.attidentity <> '' or pg_catalog.pg_get_expr(d.adbin, d.adrelid) like 'nextval(%',
  pg_catalog.cardinality(k.conkey)
from pg_catalog.pg_attribute a
left join pg_catalog.pg_attrdef d on d.adrelid = a.attrelid and d.adnum = a.attnum
left join pg_catalog.pg_constraint k on k.conrelid = a.attrelid and k.contype = 'p' and a.attnum = any(k.conkey)
where a.attrelid = pg_catalog.to_regclass($1) and a.attnum > 0 and not a.attisdropped
order by a.attnum`;

/** Adds `returning` to an insert that has none, if its table has a key. */
export async function returningKey(session: Session, command: Command, keyColumn?: string): Promise<Command> {
  const target = insertTarget(command.text, session.lexicon);
  if (target === undefined || !/^[\w"\u0080-\uffff]/.test(target.table)) return command;
  const columns = (await session.lookUp(COLUMNS_QUERY, target.table)).map(([name, counted, keyWidth]) => ({
    name: name as string,
    counted: counted === "t",
    keyWidth: Number(keyWidth),
  }));
  const key =
    keyColumn === undefined
      ? (columns.find(({ counted, keyWidth }) => counted && keyWidth > 0) ??
        columns.find(({ counted }) => counted) ??
        columns.find(({ keyWidth }) => keyWidth === 1))
      : (columns[indexOfName(columns, keyColumn)] ?? { name: keyColumn });
  if (key === undefined) return command;
  return { ...command, text: `${target.body} returning ${postgresDialect.sql.quoteName(key.name)}` };
}

export function withKeys(result: Result, keyColumn: string | undefined): Result {
  const index = keyColumn === undefined ? 0 : Math.max(0, indexOfName(result.columns, keyColumn));
  return { ...result, keys: result.rows.map((row) => row[index]) };
}

/** Finds a column by its exact name, or else whatever its case and underscores. */
export function indexOfName(columns: readonly { readonly name: string }[], wanted: string): number {
  const fold = (name: string): string => name.replaceAll("_", "").toLowerCase();
  const exact = columns.findIndex(({ name }) => name === wanted);
  return exact === -1 ? columns.findIndex(({ name }) => fold(name) === fold(wanted)) : exact;
}
