import {
  type Column,
  type Conversion,
  describe,
  exactInteger,
  isResultType,
  MapperError,
  READS_ROWS,
  type ResultType,
  type RowReader,
  toBigInt,
  toBoolean,
  toBuffer,
  toDate,
  toInt,
  toNumber,
  toText,
} from "@quern/core";

/** What the type names in mapper files stand for. A key is a Java class's full name, its last part, or an alias. */
export type Types = Readonly<Record<string, ResultType>>;

const JAVA_SCALARS: [names: string, convert: Conversion][] = [
  ["string char character uuid localtime time bigdecimal decimal", toText],
  ["int integer short byte", toInt],
  ["long", (value) => exactInteger(toBigInt(value, "an integer"))],
  ["biginteger", (value) => toBigInt(value)],
  ["double float", (value) => (/^-?\d+(\.\d+)?$/.test(toText(value)) ? Number(value) : toNumber(value))],
  ["boolean", (value) => (typeof value === "number" ? value !== 0 : toBoolean(value))],
  ["date timestamp instant localdatetime offsetdatetime zoneddatetime", toDate],
  ["localdate", (value) => (value instanceof Date ? value.toISOString().slice(0, 10) : toText(value))],
  ["byte[]", toBuffer],
  ["object", (value) => value],
];
const SCALARS = new Map(
  JAVA_SCALARS.flatMap(([names, convert]) => names.split(" ").map((name) => [name, scalar(convert)] as const)),
);

/** Finds types by name, in any letter case. */
export class TypeNames {
  readonly #types: ReadonlyMap<string, object>;

  constructor(types: Types = {}, inherited?: TypeNames) {
    if (typeof types !== "object" || types === null || Symbol.iterator in types)
      throw new MapperError(`types must be an object, such as { "com.example.User": User }, not ${describe(types)}`);
    const own = Object.entries(types).map(([name, type]) => {
      if (isResultType(type)) return [name.toLowerCase(), type] as const;
      throw new MapperError(
        `the type "${name}" must be a class, a row mapper, a handler or a schema, not ${describe(type)}`,
      );
    });
    this.#types = new Map([...(inherited === undefined ? [] : inherited.#types), ...own]);
  }

  /** `undefined` stands for plain objects, which is what a map and an unknown class are read as. */
  find(written: string | undefined): object | undefined {
    if (written === undefined) return undefined;
    const name = written.toLowerCase();
    const given = this.#types.get(name) ?? this.#types.get(lastPart(name));
    if (given !== undefined) return given;
    if (name.includes(".")) return name.startsWith("java.") ? SCALARS.get(lastPart(name)) : undefined;
    return SCALARS.get(name.replace(/^_/, "")) ?? [...this.#types].find(([key]) => lastPart(key) === name)?.[1];
  }
}

function lastPart(name: string): string {
  return name.slice(Math.max(name.lastIndexOf("."), name.lastIndexOf("$")) + 1);
}

/** A type handler that, as in MyBatis, reads the first of several columns. */
function scalar(read: Conversion): object {
  return {
    read,
    write: (value: unknown) => value,
    [READS_ROWS](columns: readonly Column[]): RowReader | undefined {
      if (columns.length === 1 || columns.some((column) => column.main)) return undefined;
      return ([value]) => (value === null ? null : read(value));
    },
  };
}
