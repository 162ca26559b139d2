import {
  type BoundValue,
  type CommandWriter,
  DAY_MS,
  type InList,
  ParameterError,
  parseTimestamp,
  writeInList,
} from "@quern/core";
import { decimalDigits } from "../values/decimal-operands.ts";
import { type Scalar, toScalar } from "../values/to-scalar.ts";

/** A longer list is bound as one JSON array, since a statement takes at most 65,535 values. */
const MOST_PLACEHOLDERS = 30_000;
const DAY = /^[1-9]\d{3}-\d\d-\d\d$/;
const DAY_AND_TIME = /^[1-9]\d{3}-\d\d-\d\d(?: (?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?)?$/;

/** The text before and after the one value of such a list. The second captures the definitions of its columns. */
export const JSON_LIST_HEAD = /(?:not )?in \(select \* from \(select distinct [\w(), ]{1,2000} from json_table\($/;
export const JSON_LIST_TAIL = /^, '\$\[\*\]' columns \((.*?)\)\) as quern_members\) as quern_list\)/;

export function writeListOfAnySize(out: CommandWriter, list: InList): void {
  const { members, negated, width } = list;
  const operator = negated ? "not in" : "in";
  if (members.length === 0) {
    out.text(`${operator} (select ${Array(width).fill("null").join(", ")} from dual where 1 = 0)`);
    return;
  }
  if (members.length * width <= MOST_PLACEHOLDERS) {
    writeInList(out, list);
    return;
  }
  const rows = members.map((member) => (width === 1 ? [toScalar(member)] : (member as BoundValue[]).map(toScalar)));
  const types = Array.from({ length: width }, (_, at) => columnType(rows.map((row) => row[at] as Scalar)));
  const cells = types.map((type, at) => (type.includes("ascii") ? `unhex(v${at})` : `v${at}`));
  const columns = types.map((type, at) => `v${at} ${type} path '$[${at}]'`);
  // `distinct` makes the server index the members. Without it an update or a delete reads them all for each row.
  out.text(`${operator} (select * from (select distinct ${cells.join(", ")} from json_table(`);
  out.bound(`[${rows.map((row) => `[${row.map(toJson).join(",")}]`).join(",")}]`);
  out.text(`, '$[*]' columns (${columns.join(", ")})) as quern_members) as quern_list)`);
}

function columnType(column: readonly Scalar[]): string {
  const values = column.filter((value) => value !== null);
  if (values.every(isInt64)) return "bigint";
  // Text would be compared with a numeric column row by row. For a text column, `fitLists` makes it text again.
  if (values.every((value) => typeof value !== "object" && /^-?\d{1,65}$/.test(`${value}`))) return "decimal(65)";
  if (values.every((value) => Number.isSafeInteger(value) || decimalDigits(value))) return "decimal(65,30)";
  if (values.every((value) => typeof value === "number")) return "double";
  if (values.every(isDay)) return "date";
  if (values.every((value) => value instanceof Date || isMoment(value, DAY_AND_TIME))) return "datetime(6)";
  const binary = values.every(Buffer.isBuffer);
  if (!binary && values.some(Buffer.isBuffer)) throw new ParameterError("a long list mixes Buffers with other values");
  const longest = values.reduce((most: number, value) => Math.max(most, toText(value).length), 8);
  const type = longest > 8192 ? "longtext" : `varchar(${2 ** Math.ceil(Math.log2(longest))})`;
  return `${type} character set ${binary ? "ascii" : "utf8mb4"}`;
}

function isDay(value: Scalar): boolean {
  return value instanceof Date ? value.getTime() % DAY_MS === 0 : isMoment(value, DAY);
}

/** A day that no calendar has would become NULL, and make `not in` match nothing. */
function isMoment(value: Scalar, form: RegExp): boolean {
  return typeof value === "string" && form.test(value) && parseTimestamp(value) !== undefined;
}

function isInt64(value: Scalar): boolean {
  if (typeof value === "string") return /^-?\d{1,19}$/.test(value) && isInt64(BigInt(value));
  return typeof value === "bigint" ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value);
}

// Numbers go as strings too, which keeps those past 64 bits exact.
function toJson(value: Scalar): string {
  return value === null ? "null" : JSON.stringify(toText(value));
}

function toText(value: NonNullable<Scalar>): string {
  if (value instanceof Date) return value.toISOString().slice(0, -1).replace("T", " ");
  return Buffer.isBuffer(value) ? value.toString("hex") : String(value);
}
