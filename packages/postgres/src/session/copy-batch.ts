import { type Command, ConcurrencyError } from "@quern/core";
import { plainInsert } from "../sql/plain-insert.ts";
import { plainStep } from "../wire/exchange.ts";
import { copyRows } from "./copy.ts";
import { describe } from "./describe.ts";
import type { Runner } from "./runner.ts";

/** Below this, asking about the table costs more than COPY saves. */
const FEWEST_ENTRIES = 500;

/**
 * Finds the table if nothing in it can tell one statement from many: no rule, row security, trigger of a user's,
 * foreign key to itself, or default or constraint that calls a user's function.
 */
const INDIFFERENT_TABLE = `select from pg_catalog.pg_class c where c.oid = pg_catalog.to_regclass($1)
and relkind = 'r' and not relhasrules and not pg_catalog.row_security_active(c.oid)
and not exists (select from pg_catalog.pg_trigger where tgrelid = c.oid and (not tgisinternal or tgconstrrelid = c.oid))
and not exists (select from pg_catalog.pg_depend part join pg_catalog.pg_depend used using (classid, objid)
  where part.refclassid = 'pg_catalog.pg_class'::pg_catalog.regclass and part.refobjid = c.oid and part.deptype = 'a'
  and used.refclassid = 'pg_catalog.pg_proc'::pg_catalog.regclass)`;

/**
 * Stores a long batch of one plain insert by COPY, inside the open transaction. Gives `undefined` if it stored nothing
 * and the entries are to run one by one, which is also how a failure gets its usual error and `entry`.
 */
export async function copyBatch(runner: Runner, commands: readonly Command[]): Promise<number[] | undefined> {
  const first = commands[0] as Command;
  if (commands.length < FEWEST_ENTRIES || commands.some(({ text }) => text !== first.text)) return undefined;
  const insert = plainInsert(first.text);
  if (insert?.columns.length !== first.values.length) return undefined;

  const { session, catalog } = runner;
  const begin = session.unsentBegin;
  await session.execute(plainStep("savepoint quern_batch"));
  try {
    // Describing locks the table, so what is learnt about it next stays true.
    const types = await catalog.typesOf((await describe(session, catalog, first)).oids);
    const indifferent = (await session.lookUp(INDIFFERENT_TABLE, insert.table)).length > 0;
    const rows = commands.map(({ values }) => values);
    if (indifferent && (await copyRows(session, insert.table, insert.columns, types, rows)) === rows.length) {
      await session.settle("release quern_batch");
      return rows.map(() => 1);
    }
  } catch (error) {
    if (session.cancelled || session.wire.lost || error instanceof ConcurrencyError) throw error;
  }
  if (begin === undefined) await session.settle("rollback to quern_batch; release quern_batch");
  else await runner.restart(begin);
  return undefined;
}
