import pg from "pg";
import { chunks, ROWS_PER_INSERT, valuesOf } from "../data/items.js";
import { CREDIT, DEBIT, insertOf, numbered, SELECT_ALL, SELECT_ONE } from "../data/statements.js";
import { POOL_SIZE } from "../plan/contenders.js";

export function open(url, { prepared, pipeline, multiRow }) {
  const pool = new pg.Pool({ connectionString: url, max: POOL_SIZE, pipeline });
  const statement = (name, sql) => {
    const text = numbered(sql);
    return prepared ? (on, values) => on.query({ name, text, values }) : (on, values) => on.query(text, values);
  };
  const selectOne = statement("one", SELECT_ONE);
  const selectAll = statement("all", SELECT_ALL);
  const debit = statement("debit", DEBIT);
  const credit = statement("credit", CREDIT);
  const insert = statement("insert", insertOf(1));
  const insertMany = statement("many", insertOf(ROWS_PER_INSERT));

  const transaction = async (work) => {
    const client = await pool.connect();
    try {
      await client.query("begin");
      await work(client);
      await client.query("commit");
    } finally {
      client.release();
    }
  };
  const batch = (rows) =>
    transaction(async (client) => {
      if (pipeline) await Promise.all(rows.map((row) => insert(client, valuesOf(row))));
      else for (const row of rows) await insert(client, valuesOf(row));
    });

  return {
    readOne: async (id) => (await selectOne(pool, [id])).rows[0],
    readAll: async () => (await selectAll(pool)).rows,
    transfer: ({ from, to, amount }) =>
      transaction(async (client) => {
        await debit(client, [amount, from]);
        await credit(client, [amount, to]);
      }),
    batch: multiRow ? async (rows) => void (await insertMany(pool, rows.flatMap(valuesOf))) : batch,
    bulk: (rows) =>
      transaction(async (client) => {
        for (const chunk of chunks(rows, ROWS_PER_INSERT)) await insertMany(client, chunk.flatMap(valuesOf));
      }),
  };
}
