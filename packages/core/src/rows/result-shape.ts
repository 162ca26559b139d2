import type { Column } from "../driver/result.ts";
import { describe } from "../errors/describe.ts";
import { IncorrectResultSizeError, ParameterError, TypeConversionError } from "../errors/errors.ts";
import { parseDocument } from "../values/built-in-handlers.ts";
import { ClassShape, isClass } from "../values/class-shape.ts";
import { type Conversion, scalarConversion } from "../values/conversions.ts";
import { camelCase } from "../values/name-cases.ts";
import { isStandardSchema, type StandardSchema, validate } from "../values/standard-schema.ts";
import { type Class, handlerForClass, isTypeHandler } from "../values/type-handler.ts";
import type { ValueEncoder } from "../values/value-encoder.ts";
import { READS_ROWS, type ReadsRows, type Row, type RowMapper, type RowReader } from "./result-type.ts";
import { type Assignment, instanceBuilder, objectBuilder } from "./row-builders.ts";

/** A list of columns, and the readers that have been built for it. */
export class ResultShape {
  readonly columns: readonly Column[];
  /** The keys of a row as a plain object. */
  readonly names: readonly string[];
  /** The place of the column whose values name a record's fields, or -1. */
  readonly field: number;
  readonly #encoder: ValueEncoder;
  readonly #readers = new WeakMap<object, RowReader>();
  #object: ((values: readonly unknown[]) => Row) | undefined;

  constructor(columns: readonly Column[], encoder: ValueEncoder, toCamelCase: boolean) {
    this.columns = columns;
    this.names = columns.map(({ name }) => (toCamelCase ? camelCase(name) : name));
    this.field = columns.findIndex((column) => column.field);
    this.#encoder = encoder;
  }

  get object(): (values: readonly unknown[]) => Row {
    this.#object ??= objectBuilder(distinct(this.names));
    return this.#object;
  }

  /** The place of the column that a scalar type reads. */
  get main(): number {
    const main = this.columns.length === 1 ? 0 : this.columns.findIndex((column) => column.main);
    if (main !== -1) return main;
    throw new IncorrectResultSizeError(
      `expected one column, but the result has ${this.names.length}: ${this.names.join(", ")}`,
    );
  }

  reader(type: object | undefined): RowReader {
    if (type === undefined) return this.object;
    let reader = this.#readers.get(type);
    if (reader !== undefined) return reader;
    if (isRowMapper(type)) {
      const { object } = this;
      return (values, index) => type(object(values), index);
    }
    reader = this.#build(type);
    this.#readers.set(type, reader);
    return reader;
  }

  /** Reads one column's values as `type`. A class or a schema reads them as JSON. */
  cell(index: number, type: object | undefined): (values: readonly unknown[]) => unknown {
    if (type === undefined) return (values) => values[index];
    const convert = this.#conversion(index, type) ?? this.#documentConversion(index, type);
    return (values) => (values[index] === null ? null : convert(values[index]));
  }

  /** Reads the main column's values through a conversion. */
  scalar(value: unknown, convert: Conversion): unknown {
    return value === null ? null : this.#naming(this.main, convert)(value);
  }

  #build(type: object): RowReader {
    const own = (type as Partial<ReadsRows>)[READS_ROWS]?.(this.columns, this.#encoder);
    if (own !== undefined) return own;
    if (scalarConversion(type) !== undefined || isTypeHandler(type)) return this.cell(this.main, type);
    if (type === Object) return this.object;
    const document = this.columns.findIndex((column) => column.document);
    if (document !== -1) return this.cell(document, type);
    const lone = this.columns.length === 1;
    if (isStandardSchema(type))
      return (values) => validate(type, lone ? [this.object(values), values[0]] : [this.object(values)]);
    if (!isClass(type)) throw new ParameterError(`${describe(type)} is not a type that rows can be read as`);
    const hasMain = lone || this.columns.some((column) => column.main);
    if (hasMain && this.#encoder.handlerFor(type) !== undefined) return this.cell(this.main, type);
    return this.#instances(type);
  }

  #instances(type: Class): RowReader {
    const shape = ClassShape.of(type);
    // A standard field decorator meets its class only when the first instance is made, which may have been just now.
    const own = (type as Partial<ReadsRows>)[READS_ROWS]?.(this.columns, this.#encoder);
    if (own !== undefined) return own;
    const assignments: Assignment[] = [];
    this.columns.forEach(({ name }, index) => {
      const property = shape.find(name);
      if (property === undefined) return;
      const handled = this.#encoder.handlerFor(property.type) !== undefined;
      const convert = handled
        ? this.#conversion(index, property.type as Class)
        : this.#propertyConversion(index, property.convert);
      assignments.push({ index, property: property.name, convert });
    });
    distinct(assignments.map(({ property }) => property));
    if (assignments.length > 0) return instanceBuilder(type, assignments);
    if (this.columns.length === 1 && this.columns[0]?.json) return this.cell(0, type);
    throw new TypeConversionError(
      `no column (${this.names.join(", ")}) matches a property of ${type.name} (${shape.names.join(", ")}); for a column of JSON pass json(${type.name})`,
    );
  }

  #propertyConversion(index: number, convert: Conversion | undefined): Conversion | undefined {
    return convert && this.#naming(index, convert);
  }

  #conversion(index: number, type: object): Conversion | undefined {
    const bound = this.#encoder.handlerFor(type);
    const handler = isTypeHandler(type) ? type : bound && handlerForClass(bound, type as Class);
    const column = this.columns[index];
    const convert = handler === undefined ? scalarConversion(type) : (value: unknown) => handler.read(value, column);
    return convert && this.#naming(index, convert);
  }

  #documentConversion(index: number, type: object): Conversion {
    const column = this.columns[index];
    if (isStandardSchema(type)) return (value) => validateDocument(type, value, column);
    if (type === Object || type === Array) return this.#naming(index, (value) => parseDocument(value, column));
    if (!isClass(type)) throw new ParameterError(`${describe(type)} is not a type that one column can be read as`);
    return this.#naming(index, (value) => ClassShape.of(type).revive(parseDocument(value, column)));
  }

  #naming(index: number, convert: Conversion): Conversion {
    return (value) => {
      try {
        return convert(value);
      } catch (error) {
        if (error instanceof TypeConversionError) error.message += ` (column "${this.columns[index]?.name}")`;
        throw error;
      }
    };
  }
}

function isRowMapper(type: object): type is RowMapper<unknown> {
  if (typeof type !== "function" || isStandardSchema(type) || READS_ROWS in type) return false;
  return scalarConversion(type) === undefined && !isClass(type);
}

// Text that is not JSON, or whose JSON does not fit, gets its chance as plain text.
function validateDocument(schema: StandardSchema, value: unknown, column: Column | undefined): unknown {
  let parsed = value;
  try {
    parsed = parseDocument(value, column);
  } catch (error) {
    if (!(error instanceof TypeConversionError)) throw error;
  }
  return validate(schema, parsed === value ? [value] : [parsed, value]);
}

function distinct(names: readonly string[]): readonly string[] {
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(name)) throw new TypeConversionError(`two columns would both become "${name}"; give one an alias`);
    seen.add(name);
  }
  return names;
}
