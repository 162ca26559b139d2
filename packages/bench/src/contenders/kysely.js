import { Kysely, PostgresDialect } from "kysely";
import pg from "pg";
import { COLUMNS, chunks, ROWS_PER_INSERT } from "../data/items.js";
import { POOL_SIZE } from "../plan/contenders.js";

export function open(url, { compiled }) {
  const pool = new pg.Pool({ connectionString: url, max: POOL_SIZE });
  const db = new Kysely({ dialect: new PostgresDialect({ pool }) });
  const selectOne = (id) => db.selectFrom("item").select(COLUMNS).where("id", "=", id);
  const query = selectOne(0).compile();
  const change = (tx, id, operator, amount) =>
    tx
      .updateTable("account")
      .set((eb) => ({ balance: eb("balance", operator, amount) }))
      .where("id", "=", id)
      .execute();
  const insertEach = (values) =>
    db.transaction().execute(async (tx) => {
      for (const value of values) await tx.insertInto("sink").values(value).execute();
    });

  return {
    readOne: compiled
      ? async (id) => (await db.executeQuery({ ...query, parameters: [id] })).rows[0]
      : (id) => selectOne(id).executeTakeFirst(),
    readAll: () => db.selectFrom("item").select(COLUMNS).execute(),
    transfer: ({ from, to, amount }) =>
      db.transaction().execute(async (tx) => {
        await change(tx, from, "-", amount);
        await change(tx, to, "+", amount);
      }),
    batch: insertEach,
    bulk: (rows) => insertEach(chunks(rows, ROWS_PER_INSERT)),
  };
}
