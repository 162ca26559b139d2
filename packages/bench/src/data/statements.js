import { COLUMNS } from "./items.js";

export const SELECT_ALL = `select ${COLUMNS.join(", ")} from item`;
export const SELECT_ONE = `${SELECT_ALL} where id = ?`;
export const DEBIT = "update account set balance = balance - ? where id = ?";
export const CREDIT = "update account set balance = balance + ? where id = ?";
export const INSERT_INTO = `insert into sink (${COLUMNS.join(", ")}) values`;

/** @param {number} rows */
export function insertOf(rows) {
  const tuple = `(${COLUMNS.map(() => "?").join(", ")})`;
  return `${INSERT_INTO} ${Array(rows).fill(tuple).join(", ")}`;
}

/**
 * The statement with PostgreSQL's own placeholders.
 * @param {string} text
 */
export function numbered(text) {
  let number = 0;
  return text.replaceAll("?", () => `$${++number}`);
}
