import { createConnection, createPool } from "mysql2/promise";
import { chunks, ROWS_PER_INSERT, valuesOf } from "../data/items.js";
import { CREDIT, DEBIT, INSERT_INTO, insertOf, SELECT_ALL, SELECT_ONE } from "../data/statements.js";
import { POOL_SIZE } from "../plan/contenders.js";

export function open(url, options) {
  return options.pipelining ? openPipelined(url) : openPool(url, options);
}

/** mysql2 pipelines only outside transactions, and its pool does not share a connection, so these take turns. */
async function openPipelined(url) {
  const connect = () => createConnection({ uri: url, trace: false, pipelining: true });
  const connections = await Promise.all(Array.from({ length: POOL_SIZE }, connect));
  const insert = insertOf(1);
  let turn = 0;
  return {
    readOne: async (id) => (await connections[turn++ % POOL_SIZE].execute(SELECT_ONE, [id]))[0][0],
    batch: (rows) => Promise.all(rows.map((row) => connections[0].execute(insert, valuesOf(row)))),
  };
}

function openPool(url, { method, multiRow }) {
  // Without `trace`, mysql2 does not capture a stack for every call.
  const pool = createPool({ uri: url, connectionLimit: POOL_SIZE, trace: false });
  const [insert, insertChunk] = [insertOf(1), insertOf(ROWS_PER_INSERT)];
  const insertMany = (on, rows) =>
    method === "query"
      ? on.query(`${INSERT_INTO} ?`, [rows.map(valuesOf)])
      : on.execute(insertChunk, rows.flatMap(valuesOf));

  const transaction = async (work) => {
    const connection = await pool.getConnection();
    try {
      await connection.beginTransaction();
      await work(connection);
      await connection.commit();
    } finally {
      connection.release();
    }
  };
  const batch = (rows) =>
    transaction(async (connection) => {
      for (const row of rows) await connection[method](insert, valuesOf(row));
    });

  return {
    readOne: async (id) => (await pool[method](SELECT_ONE, [id]))[0][0],
    readAll: async () => (await pool[method](SELECT_ALL))[0],
    transfer: ({ from, to, amount }) =>
      transaction(async (connection) => {
        await connection[method](DEBIT, [amount, from]);
        await connection[method](CREDIT, [amount, to]);
      }),
    batch: multiRow ? (rows) => insertMany(pool, rows) : batch,
    bulk: (rows) =>
      transaction(async (connection) => {
        for (const chunk of chunks(rows, ROWS_PER_INSERT)) await insertMany(connection, chunk);
      }),
  };
}
