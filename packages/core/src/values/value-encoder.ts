import { type BoundValue, Encoded } from "../driver/bound-value.ts";
import { describe } from "../errors/describe.ts";
import { ConfigurationError, ParameterError, TypeConversionError } from "../errors/errors.ts";
import { limits } from "../limits.ts";
import { Sql } from "../statement/sql.ts";
import { arrayOf, BinaryUuidTypeHandler, JsonTypeHandler, UuidTypeHandler } from "./built-in-handlers.ts";
import { jdbcConversion } from "./jdbc-types.ts";
import { stringifyJson } from "./json.ts";
import { SqlArg, type ValueHints } from "./sql-arg.ts";
import { boundHandler, type Class, checkTypeHandler, type TypeHandler, WRITES_JSON } from "./type-handler.ts";

/** Handlers by the name that `#{x, typeHandler=name}` uses, or as pairs, by name or by class. */
export type TypeHandlers =
  Readonly<Record<string, TypeHandler<unknown>>> | Iterable<readonly [Class | string, TypeHandler<unknown>]>;

/** Turns users' values into what drivers bind, with one data source's type handlers. */
export class ValueEncoder {
  readonly #byClass = new Map<unknown, TypeHandler<unknown>>();
  readonly #byName = new Map<string, TypeHandler<unknown>>(
    Object.entries({ JsonTypeHandler, UuidTypeHandler, BinaryUuidTypeHandler, ArrayTypeHandler: arrayOf() }),
  );

  constructor(handlers: TypeHandlers = {}) {
    if (typeof handlers !== "object" || handlers === null)
      throw new ConfigurationError("typeHandlers must be an object");
    for (const entry of Symbol.iterator in handlers ? handlers : Object.entries(handlers)) {
      if (!Array.isArray(entry))
        throw new ConfigurationError("each of typeHandlers must be a [class or name, handler] pair");
      const [key, handler] = entry;
      const checked = checkTypeHandler(
        handler,
        `the typeHandlers entry for ${typeof key === "string" ? key : key?.name}`,
      );
      if (typeof key === "string") this.#byName.set(key, checked);
      else this.#byClass.set(key, checked);
    }
  }

  get handlerNames(): Iterable<string> {
    return this.#byName.keys();
  }

  /** A Java class's full name finds the handler that has its last part. */
  handlerNamed(name: string): TypeHandler<unknown> | undefined {
    return this.#byName.get(name) ?? this.#byName.get(name.slice(name.lastIndexOf(".") + 1));
  }

  /** The data source's handler for the class or its nearest ancestor, else the one bound to it. */
  handlerFor(type: unknown): TypeHandler<unknown> | undefined {
    if (typeof type !== "function") return undefined;
    for (let ancestor = type; ancestor && this.#byClass.size > 0; ancestor = Object.getPrototypeOf(ancestor)) {
      const handler = this.#byClass.get(ancestor);
      if (handler !== undefined) return handler;
    }
    return boundHandler(type);
  }

  /** Objects are serialised and bytes copied here, when the call is made, so that changing one afterwards changes nothing. */
  encode(value: unknown, hints?: ValueHints, depth = 0): BoundValue {
    if (value === undefined || value === null) return null;
    if (typeof value !== "object" && hints === undefined) return this.#encodePlain(value, depth);
    if (value instanceof SqlArg) return this.encode(value.value, { ...hints, ...value.hints }, depth);
    const handler = hints?.typeHandler ?? this.handlerFor(Object.getPrototypeOf(value)?.constructor);
    if (handler !== undefined) {
      const stored = checkTypeHandler(handler, "typeHandler").write(value);
      const encoded = this.#encodePlain(stored ?? null, depth);
      return typeof encoded === "string" ? new Encoded(encoded, WRITES_JSON in handler) : encoded;
    }
    const plain = this.#encodePlain(hints?.jdbcType === undefined ? value : asJdbcType(value, hints.jdbcType), depth);
    if (plain instanceof Encoded) checkText(plain.text);
    return plain;
  }

  #encodePlain(value: unknown, depth: number): BoundValue {
    switch (typeof value) {
      case "string":
        return checkText(value);
      case "number":
      case "bigint":
      case "boolean":
        return value;
      case "object":
        return value === null ? null : this.#encodeObject(value, depth);
      default:
        throw new ParameterError(`${describe(value)} cannot be a value`);
    }
  }

  #encodeObject(value: object, depth: number): BoundValue {
    if (value instanceof Date) {
      if (Number.isNaN(value.getTime())) throw new ParameterError("an invalid Date cannot be a value");
      return new Date(value.getTime());
    }
    if (Array.isArray(value)) {
      if (depth >= limits.valueDepth)
        throw new ParameterError(`an array has a cycle, or nests past ${limits.valueDepth} levels`);
      return Array.from(value, (item) => this.encode(item, undefined, depth + 1));
    }
    if (value instanceof Encoded) return value;
    if (ArrayBuffer.isView(value)) return Buffer.from(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
    if (value instanceof ArrayBuffer) return Buffer.from(new Uint8Array(value));
    if (value instanceof Sql) throw new ParameterError("a sql fragment or raw() is text, not a value; put it in ${…}");
    if (value instanceof Promise) throw new ParameterError("a Promise cannot be a value; await it first");
    // A decimal or a URL says by its toJSON that it is text, and is stored without JSON's quotes.
    const { toJSON } = value as { toJSON?: unknown };
    const text: unknown = typeof toJSON === "function" ? toJSON.call(value) : undefined;
    return typeof text === "string" ? checkText(text) : new Encoded(stringifyJson(value), true);
  }
}

function asJdbcType(value: unknown, jdbcType: string): unknown {
  try {
    return jdbcConversion(jdbcType)(value);
  } catch (cause) {
    if (!(cause instanceof TypeConversionError || cause instanceof RangeError)) throw cause;
    throw new ParameterError(`a value does not fit jdbcType=${jdbcType}: ${cause.message}`, { cause });
  }
}

// UTF-8 has no form for half a surrogate pair, and every driver would quietly store U+FFFD instead.
function checkText(text: string): string {
  if (text.isWellFormed()) return text;
  throw new ParameterError(
    "a string has half of a surrogate pair, which UTF-8 cannot hold; pass a Buffer, or toWellFormed()",
  );
}
