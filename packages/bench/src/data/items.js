/** @typedef {ReturnType<typeof item>} Item */

export const ITEM_COUNT = 10_000;
export const ACCOUNTS = 1000;
/** In each multi-row insert of a peer. */
export const ROWS_PER_INSERT = 1000;
export const COLUMNS = ["id", "name", "email", "age", "score", "price", "active", "created"];

const NAMES = ["Ada", "Grace", "Edsger", "Barbara", "Niklaus", "Frances", "Donald", "Zoë"];
const START = Date.UTC(2020, 0, 1);

/**
 * The row with this id, the same in every process.
 * @param {number} id
 */
export function item(id) {
  return {
    id,
    name: `${NAMES[id % NAMES.length]} number ${id}`,
    email: `customer.${id}@example.com`,
    age: 18 + (id % 70),
    score: ((id * 7919) % 100_000) / 100,
    price: (((id * 104_729) % 1_000_000) / 100).toFixed(2),
    active: id % 3 !== 0,
    created: new Date(START + id * 61_007),
  };
}

/** @param {number} count */
export function* items(count) {
  for (let id = 1; id <= count; id++) yield item(id);
}

/**
 * Undoes what may differ between clients: MySQL's and SQLite's give a boolean as a number, and SQLite's a date as text.
 * @param {Record<string, any>} row
 */
export function asItem(row) {
  const created = typeof row.created === "string" ? new Date(`${row.created.replace(/Z$/, "")}Z`) : row.created;
  return { ...row, active: typeof row.active === "number" ? row.active === 1 : row.active, created };
}

/** @param {Item} row */
export function valuesOf({ id, name, email, age, score, price, active, created }) {
  return [id, name, email, age, score, price, active, created];
}

/**
 * @template T
 * @param {T[]} rows
 * @param {number} size
 */
export function chunks(rows, size) {
  return Array.from({ length: Math.ceil(rows.length / size) }, (_, n) => rows.slice(n * size, (n + 1) * size));
}
