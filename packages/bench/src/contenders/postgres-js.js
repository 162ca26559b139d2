import { Readable } from "node:stream";
import { pipeline as pipe } from "node:stream/promises";
import postgres from "postgres";
import { chunks, ROWS_PER_INSERT } from "../data/items.js";
import { POOL_SIZE } from "../plan/contenders.js";

const ESCAPES = { "\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r" };

export function open(url, { pipeline, multiRow, copy }) {
  const sql = postgres(url, { max: POOL_SIZE });
  const debit = (on, { from, amount }) => on`update account set balance = balance - ${amount} where id = ${from}`;
  const credit = (on, { to, amount }) => on`update account set balance = balance + ${amount} where id = ${to}`;
  const insert = (on, { id, name, email, age, score, price, active, created }) =>
    on`insert into sink (id, name, email, age, score, price, active, created)
       values (${id}, ${name}, ${email}, ${age}, ${score}, ${price}, ${active}, ${created})`;
  const insertMany = (on, rows) => on`insert into sink ${on(rows)}`;

  const operations = {
    readOne: async (id) =>
      (await sql`select id, name, email, age, score, price, active, created from item where id = ${id}`)[0],
    readAll: () => sql`select id, name, email, age, score, price, active, created from item`,
    transfer: (transfer) =>
      sql.begin(async (tx) => {
        await debit(tx, transfer);
        await credit(tx, transfer);
      }),
    batch: (rows) => sql.begin((tx) => rows.map((row) => insert(tx, row))),
    bulk: (rows) => sql.begin((tx) => chunks(rows, ROWS_PER_INSERT).map((chunk) => insertMany(tx, chunk))),
  };
  if (pipeline) {
    operations.transfer = (transfer) => sql.batch([debit(sql, transfer), credit(sql, transfer)]);
    operations.batch = (rows) => sql.batch(rows.map((row) => insert(sql, row)));
  }
  if (multiRow) operations.batch = (rows) => insertMany(sql, rows);
  if (copy)
    operations.bulk = async (rows) => pipe(Readable.from(copyText(rows)), await sql`copy sink from stdin`.writable());
  return operations;
}

function* copyText(rows) {
  const text = (value) => value.replace(/[\\\t\n\r]/g, (special) => ESCAPES[special]);
  const line = ({ id, name, email, age, score, price, active, created }) =>
    `${id}\t${text(name)}\t${text(email)}\t${age}\t${score}\t${price}\t${active}\t${created.toISOString()}\n`;
  for (const chunk of chunks(rows, ROWS_PER_INSERT)) yield chunk.map(line).join("");
}
