import { describe } from "../errors/describe.ts";
import { ParameterError, TypeConversionError } from "../errors/errors.ts";
import { ClassShape } from "./class-shape.ts";
import { scalarConversion, toText } from "./conversions.ts";
import { parseJson, stringifyJson } from "./json.ts";
import { isStandardSchema, type StandardSchema, validate } from "./standard-schema.ts";
import { type Class, FOR_CLASS, isTypeHandler, STORED_VALUES, type TypeHandler, WRITES_JSON } from "./type-handler.ts";

const UUID = /^([\da-f]{8})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{12})$/i;

/** Stores a value as plain JSON. With a class it reads back instances, and with a schema it validates what it reads. */
export function json<T = unknown>(type?: Class<T> | StandardSchema<T>): TypeHandler<T> {
  const handler: TypeHandler<T> = {
    write: stringifyJson,
    read(stored, column) {
      const value = parseDocument(stored, column);
      if (type === undefined) return value as T;
      if (!isStandardSchema(type)) return (value === null ? null : ClassShape.of(type as Class).revive(value)) as T;
      return validate(type, [value]) as T;
    },
  };
  return Object.assign(handler, { [WRITES_JSON]: true, [FOR_CLASS]: type === undefined ? json : undefined });
}

/** Stores any value as plain JSON. Bound to a class, it reads back instances of that class. */
export const JsonTypeHandler: TypeHandler<unknown> = json();

/** Parses what a text or binary column holds, and leaves alone what a json column has parsed. */
export function parseDocument(stored: unknown, column?: { readonly json?: boolean }): unknown {
  const unparsed = !column?.json && (typeof stored === "string" || Buffer.isBuffer(stored));
  return unparsed ? parseJson(toText(stored)) : stored;
}

/** Stores a member of an enum, or of an object of constants, as its name. */
export function enumByName<E extends object>(constants: E): TypeHandler<E[keyof E]> {
  return enumHandler(membersOf(constants).map(([name, value]) => [value, name]));
}

/** Stores a member of an enum as its value or, given `code`, as what that returns for it. */
export function enumByCode<E extends object>(
  constants: E,
  code: (member: E[keyof E]) => string | number = (member) => member as string | number,
): TypeHandler<E[keyof E]> {
  return enumHandler(membersOf(constants).map(([, value]) => [value, code(value)]));
}

/** Stores an array as the server's own array where the column is one, else as JSON. `element` converts each member. */
export function arrayOf<T = unknown>(element?: TypeHandler<T>): TypeHandler<T[]>;
export function arrayOf(element: DateConstructor): TypeHandler<Date[]>;
export function arrayOf<T>(element: (value: never) => T): TypeHandler<T[]>;
export function arrayOf(element?: unknown): TypeHandler<unknown[]> {
  const handler = isTypeHandler(element) ? element : undefined;
  const convert = handler ? (item: unknown) => handler.read(item) : scalarConversion(element);
  return {
    write(value) {
      if (!Array.isArray(value)) throw new ParameterError(`expected an array, not ${describe(value)}`);
      return handler ? value.map((item) => (item === null || item === undefined ? null : handler.write(item))) : value;
    },
    read(stored, column) {
      const value = parseDocument(stored, column);
      if (!Array.isArray(value)) throw new TypeConversionError(`cannot read ${describe(value)} as an array`);
      return convert ? value.map((item) => (item === null ? null : convert(item))) : value;
    },
  };
}

/** Stores a UUID as lower-case text with dashes. It also reads one from 16 bytes, or from text without dashes. */
export const UuidTypeHandler: TypeHandler<string> = {
  write: (value) => canonicalUuid(value, ParameterError),
  read: (stored) =>
    canonicalUuid(
      Buffer.isBuffer(stored) ? stored.toString(stored.length === 16 ? "hex" : "utf8") : stored,
      TypeConversionError,
    ),
};

/** Stores a UUID as its 16 bytes. */
export const BinaryUuidTypeHandler: TypeHandler<string> = {
  write: (value) => Buffer.from(canonicalUuid(value, ParameterError).replaceAll("-", ""), "hex"),
  read: UuidTypeHandler.read,
};

function canonicalUuid(value: unknown, Failure: new (message: string) => Error): string {
  const groups = typeof value === "string" ? UUID.exec(value) : null;
  if (groups === null) throw new Failure(`expected a UUID, not ${describe(value)} of another form`);
  return groups.slice(1).join("-").toLowerCase();
}

// A numeric TypeScript enum also maps each number back to its name.
function membersOf<E extends object>(constants: E): [string, E[keyof E]][] {
  return Object.entries(constants).filter(([name]) => String(Number(name)) !== name);
}

function enumHandler<T>(members: [member: T, stored: string | number][]): TypeHandler<T> {
  const toStored = new Map(members);
  const fromStored = new Map(members.map(([member, stored]) => [String(stored), member]));
  const known = [...fromStored.keys()].join(", ");
  return {
    ...{ [STORED_VALUES]: [...toStored.values()] },
    write(value) {
      if (!toStored.has(value)) throw new ParameterError(`the value is not a member of the enum (${known})`);
      return toStored.get(value);
    },
    read(stored) {
      const key = typeof stored === "boolean" ? String(Number(stored)) : toText(stored);
      if (!fromStored.has(key)) throw new TypeConversionError(`"${key.slice(0, 40)}" is not in the enum (${known})`);
      return fromStored.get(key) as T;
    },
  };
}
