import { type BoundValue, type Column, ParameterError, type Result } from "@quern/core";
import type { StatementTraits } from "../sql/statement-traits.ts";
import { encode } from "../values/encode.ts";
import type { RowShape } from "../values/row-shape.ts";
import type { SqlType } from "../values/sql-type.ts";
import type { Reply, Step, WireValue } from "../wire/exchange.ts";

/** What the server said about a statement's text. */
export interface Description {
  /** Empty if the server keeps nothing, and the text is parsed at each run. */
  readonly name: string;
  readonly text: string;
  readonly oids: readonly number[];
  /** `undefined` for a value that is only tested for null. */
  readonly parameters: readonly (SqlType | undefined)[];
  /** The indexes of the values that the text gives no type, and that were typed by what they are. */
  readonly untyped: readonly number[];
  /** Absent if the server was not asked. */
  readonly shape: RowShape | undefined;
}

export interface Statement extends Description {
  readonly traits: StatementTraits;
  /** The schema's version when it was described. */
  readonly version: number;
  /** Where it is kept, if it is. */
  readonly key: string | undefined;
}

const NO_COLUMNS: readonly Column[] = [];
const WRITE_TAG = /^(?:INSERT|UPDATE|DELETE|MERGE|COPY) /;

export function stepOf(statement: Description, values: readonly BoundValue[], wantRows: boolean): Step {
  const { name, text, oids, shape } = statement;
  const encoded = encodeValues(statement, values);
  // The server refuses to run a named statement whose columns have changed. An unnamed one is described again.
  if (name === "") {
    return { name, text, types: oids, values: encoded, rows: wantRows ? "text" : undefined, expected: shape };
  }
  return { name, text: undefined, types: undefined, values: encoded, rows: wantRows ? shape : undefined };
}

export function resultOf(reply: Reply, shape: RowShape | undefined): Result {
  return { columns: shape?.columns ?? NO_COLUMNS, rows: reply.rows, count: countOf(reply) };
}

export function countOf({ tag, returnedRows }: Reply): number {
  // `create table … as` and `select … into` report the rows that they stored as SELECT.
  const wrote = tag.startsWith("SELECT") ? !returnedRows : WRITE_TAG.test(tag);
  return wrote ? Number(tag.slice(tag.lastIndexOf(" ") + 1)) : 0;
}

/** Says in a `ParameterError` which value it is about. */
export function locate(error: unknown, place: string, entry?: number): unknown {
  return error instanceof ParameterError ? new ParameterError(`${place}: ${error.message}`, { entry }) : error;
}

function encodeValues({ parameters }: Description, values: readonly BoundValue[]): WireValue[] {
  const encoded: WireValue[] = [];
  try {
    for (let index = 0; index < values.length; index++) {
      const value = values[index] as BoundValue;
      const type = parameters[index];
      encoded.push(type !== undefined ? encode(value, type) : value === null ? null : "");
    }
  } catch (error) {
    throw locate(error, `value ${encoded.length + 1}`);
  }
  return encoded;
}
