import type { Column } from "../driver/result.ts";
import { isStandardSchema, type StandardSchema } from "../values/standard-schema.ts";
import { type Class, isTypeHandler, type TypeHandler } from "../values/type-handler.ts";
import type { ValueEncoder } from "../values/value-encoder.ts";

/** A row as a plain object, keyed by column name. */
export type Row = Record<string, unknown>;

export type RowMapper<T> = (row: Row, index: number) => T;

/** What a row is read as: `String`, `Number`, `BigInt`, `Boolean`, `Date`, `Buffer`, a class, a row mapper, a handler or a schema. */
export type ResultType =
  RowMapper<unknown> | Class<unknown> | Pick<BigIntConstructor, "asIntN"> | TypeHandler<unknown> | StandardSchema;

/** The value that a `ResultType` gives. */
export type ResultOf<T> = T extends StringConstructor
  ? string
  : T extends NumberConstructor
    ? number
    : T extends BooleanConstructor
      ? boolean
      : T extends BigIntConstructor
        ? bigint
        : T extends typeof Buffer
          ? Buffer
          : T extends DateConstructor
            ? Date
            : T extends StandardSchema
              ? NonNullable<T["~standard"]["types"]>["output"]
              : T extends Class<infer Instance>
                ? Instance
                : T extends TypeHandler<infer Value>
                  ? Value
                  : T extends RowMapper<infer Mapped>
                    ? Awaited<Mapped>
                    : never;

export type RowReader = (values: unknown[], index: number) => unknown;

/**
 * A class or object with this method reads rows by itself, which is how entities and result maps take part without
 * core knowing them. It is asked once for each shape of result, and may return `undefined` for the usual reading.
 */
export const READS_ROWS: unique symbol = Symbol("quern.readsRows");

export interface ReadsRows {
  [READS_ROWS](columns: readonly Column[], encoder: ValueEncoder): RowReader | undefined;
}

export function isResultType(value: unknown): value is ResultType {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return typeof value === "function";
  return isTypeHandler(value) || isStandardSchema(value) || READS_ROWS in value;
}
