import { Encoded } from "../driver/bound-value.ts";
import { ParameterError } from "../errors/errors.ts";
import { suggestion } from "../errors/suggestion.ts";
import { type Conversion, toBigInt, toBoolean, toBuffer, toDate, toText } from "./conversions.ts";
import { exactInteger } from "./exact-integer.ts";
import { stringifyJson } from "./json.ts";

const unchanged: Conversion = (value) => value;
const fromDate = (start: number, end: number): Conversion => {
  return (value) => (value instanceof Date ? value.toISOString().slice(start, end).replace(".000", "") : value);
};

const GROUPS: [names: string, convert: Conversion][] = [
  [
    "CHAR VARCHAR LONGVARCHAR NCHAR NVARCHAR LONGNVARCHAR CLOB NCLOB SQLXML",
    (value) => new Encoded(toText(value), false),
  ],
  ["TINYINT SMALLINT INTEGER BIGINT", (value) => exactInteger(toBigInt(value, "an integer"))],
  ["BOOLEAN", toBoolean],
  ["BINARY VARBINARY LONGVARBINARY BLOB", toBuffer],
  ["DATE", fromDate(0, -14)],
  ["TIME", fromDate(-13, -1)],
  ["TIMESTAMP TIMESTAMP_WITH_TIMEZONE DATETIMEOFFSET", (value) => (typeof value === "string" ? toDate(value) : value)],
  ["JSON", (value) => new Encoded(stringifyJson(value), true)],
  ["BIT FLOAT REAL DOUBLE NUMERIC DECIMAL TIME_WITH_TIMEZONE ARRAY STRUCT NULL OTHER UNDEFINED", unchanged],
  ["JAVA_OBJECT DISTINCT REF ROWID DATALINK CURSOR REF_CURSOR", unchanged],
];
const JDBC_TYPES = new Map(
  GROUPS.flatMap(([names, convert]) => names.split(" ").map((name) => [name, convert] as const)),
);

/** How a value is converted before it is bound as the named JDBC type. */
export function jdbcConversion(name: string): Conversion {
  const convert = JDBC_TYPES.get(String(name).toUpperCase());
  if (convert !== undefined) return convert;
  throw new ParameterError(`unknown jdbcType "${name}"${suggestion(String(name), JDBC_TYPES.keys())}`);
}
