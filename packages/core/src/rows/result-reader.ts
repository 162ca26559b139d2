import { isDeepStrictEqual } from "node:util";
import { BoundedCache } from "../cache/bounded-cache.ts";
import type { Column, Result } from "../driver/result.ts";
import { IncorrectResultSizeError } from "../errors/errors.ts";
import { limits } from "../limits.ts";
import { ClassShape, isClass } from "../values/class-shape.ts";
import { type Conversion, scalarConversion, toText } from "../values/conversions.ts";
import { isStandardSchema, validate } from "../values/standard-schema.ts";
import { isTypeHandler } from "../values/type-handler.ts";
import type { ValueEncoder } from "../values/value-encoder.ts";
import { ResultShape } from "./result-shape.ts";
import type { Row, RowMapper } from "./result-type.ts";

const OWN = { enumerable: true, writable: true, configurable: true };

/** Turns drivers' results into users' values. A data source has one. */
export class ResultReader {
  readonly #encoder: ValueEncoder;
  readonly #toCamelCase: boolean;
  readonly #byIdentity = new WeakMap<readonly Column[], ResultShape>();
  readonly #bySignature = new BoundedCache<ResultShape>({
    entries: limits.cachedShapes,
    characters: limits.cachedCharacters,
  });

  constructor(encoder: ValueEncoder, toCamelCase: boolean) {
    this.#encoder = encoder;
    this.#toCamelCase = toCamelCase;
  }

  shape(columns: readonly Column[]): ResultShape {
    let shape = this.#byIdentity.get(columns);
    if (shape === undefined) {
      const signature = JSON.stringify(columns.map((c) => [c.name, c.json, c.main, c.document, c.field]));
      shape =
        this.#bySignature.get(signature) ??
        this.#bySignature.set(signature, new ResultShape(columns, this.#encoder, this.#toCamelCase));
      this.#byIdentity.set(columns, shape);
    }
    return shape;
  }

  readonly objectBuilder = (columns: readonly Column[]): ResultShape["object"] => this.shape(columns).object;

  /** A promise when the type is an asynchronous schema or row mapper. */
  list({ columns, rows, objects }: Result, type: object | undefined, firstIndex = 0): unknown[] | Promise<unknown[]> {
    if (rows.length === 0) return objects ?? [];
    const read = this.shape(columns).reader(type);
    const list = new Array<unknown>(rows.length);
    let pending = false;
    for (let index = 0; index < rows.length; index++) {
      const value = read(rows[index] as unknown[], firstIndex + index);
      pending ||= type !== undefined && value instanceof Promise;
      list[index] = value;
    }
    return pending ? Promise.all(list) : list;
  }

  one(result: Result, type: object | undefined): unknown {
    const { columns, rows } = result;
    if (rows.length === 0) return null;
    const shape = this.shape(columns);
    if (shape.field !== -1 && scalarConversion(type) === undefined && !isTypeHandler(type))
      return fold(shape, rows, type);
    return shape.reader(type)(onlyRow(rows), 0);
  }

  scalar({ columns, rows }: Result, convert: Conversion): unknown {
    if (rows.length === 0) return null;
    const row = onlyRow(rows);
    if (row.length === 1 && typeof row[0] === "string" && convert === toText) return row[0];
    const shape = this.shape(columns);
    return shape.scalar(row[shape.main], convert);
  }

  pairs({ columns, rows }: Result, keyType: object | undefined, valueType: object | undefined): Map<unknown, unknown> {
    const pairs = new Map<unknown, unknown>();
    if (rows.length === 0) return pairs;
    if (columns.length < 2) throw new IncorrectResultSizeError("pairs need two columns, but the result has one");
    const shape = this.shape(columns);
    const [readKey, readValue] = [shape.cell(0, keyType), shape.cell(1, valueType)];
    for (const row of rows) {
      const key = readKey(row);
      if (!pairs.has(key)) pairs.set(key, readValue(row));
      else if (!isDeepStrictEqual(pairs.get(key), readValue(row))) {
        throw new IncorrectResultSizeError("two rows have the same key and different values, so a Map would lose one");
      }
    }
    return pairs;
  }
}

function onlyRow(rows: readonly unknown[][]): unknown[] {
  if (rows.length > 1)
    throw new IncorrectResultSizeError(`expected at most one row, but the result has ${rows.length}`);
  return rows[0] as unknown[];
}

// A record's fields are data and may differ on every call, so no reader is built for them.
function fold(shape: ResultShape, rows: readonly unknown[][], type: object | undefined): unknown {
  const { field, main } = shape;
  if (rows.every((row) => row[main] === null)) return null;
  const record: Row = {};
  for (const row of rows) {
    const name = toText(row[field]);
    if (name in Object.prototype) Object.defineProperty(record, name, { ...OWN, value: row[main] });
    else record[name] = row[main];
  }
  if (type === undefined || type === Object) return record;
  if (isStandardSchema(type)) return validate(type, [record]);
  return isClass(type) ? ClassShape.of(type).revive(record) : (type as RowMapper<unknown>)(record, 0);
}
