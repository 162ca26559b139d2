import { TypeConversionError } from "../errors/errors.ts";
import { suggestion } from "../errors/suggestion.ts";
import type { Class } from "../values/type-handler.ts";
import type { ResultSet } from "./result-set.ts";
import type { ResultOf, ResultType, Row } from "./result-type.ts";

/**
 * What `query` makes of a statement's outcome: a function of its one result, or an object that takes its rows in
 * batches as they arrive (`stream`), or every result of several statements or of a procedure (`all`).
 */
export type ResultSetExtractor<T> =
  | ((resultSet: ResultSet) => T | Promise<T>)
  | { stream(batches: AsyncIterable<ResultSet>): Promise<T> }
  | { all(resultSets: ResultSet[]): T | Promise<T> };

type Read<T> = T extends ResultType ? ResultOf<T> : Row;
type Optional = ResultType | undefined;

async function read<T extends Optional>(set: ResultSet, type: T | undefined, firstIndex = 0): Promise<Read<T>[]> {
  return set.reader.list(set.result, type, firstIndex) as Read<T>[];
}

/** The extractors that come with Quern. */
export const Extractors = {
  /** Rows as instances of a class, through a row mapper, or as any other type. */
  list<T extends ResultType>(type: T): ResultSetExtractor<ResultOf<T>[]> {
    return (set) => set.as(type);
  },

  /** Rows as plain objects, keyed by column or, given a class, by its properties. */
  maps(type?: Class): ResultSetExtractor<Row[]> {
    return async (set) => (type === undefined ? set.rows : (await set.as(type)).map((instance) => ({ ...instance })));
  },

  /** Rows by the value of one column, or of one property of `type`. Two rows with one key are an error. */
  indexBy<T extends Optional = undefined>(name: string, type?: T): ResultSetExtractor<Map<unknown, Read<T>>> {
    return async (set) => {
      const rows = await read(set, type);
      const column = set.columns.indexOf(name);
      if (column === -1 && rows.length > 0 && !(name in Object(rows[0]))) {
        throw new TypeConversionError(`the rows have no "${name}"${suggestion(name, set.columns)}`);
      }
      const index = new Map(
        rows.map((row, at) => [column === -1 ? (row as Row)[name] : set.values[at]?.[column], row]),
      );
      if (index.size === rows.length) return index;
      throw new TypeConversionError(`two rows have the same "${name}", so a Map would lose one`);
    };
  },

  /** A Map from the first two columns. */
  pairs<K extends Optional = undefined, V extends Optional = undefined>(
    keyType?: K,
    valueType?: V,
  ): ResultSetExtractor<
    Map<K extends ResultType ? ResultOf<K> : unknown, V extends ResultType ? ResultOf<V> : unknown>
  > {
    return (set) => set.reader.pairs(set.result, keyType, valueType) as Map<never, never>;
  },

  /** The rows that `keep` accepts. They are streamed, so only those are held. */
  filter<T extends Optional = undefined>(
    keep: (row: Read<T>, index: number) => boolean,
    type?: T,
  ): ResultSetExtractor<Read<T>[]> {
    return {
      async stream(batches) {
        const kept: Read<T>[] = [];
        await each(batches, type, (row, index) => keep(row, index) && kept.push(row));
        return kept;
      },
    };
  },

  /** Streams the rows to `callback`, waiting for it when it returns a promise, and gives their number. */
  eachRow<T extends Optional = undefined>(
    callback: (row: Read<T>, index: number) => unknown,
    type?: T,
  ): ResultSetExtractor<number> {
    return { stream: (batches) => each(batches, type, callback) };
  },

  /** The rows of each result that has columns, read as the type in the same place, or as plain objects. */
  multiple<const T extends readonly Optional[]>(
    ...types: T
  ): ResultSetExtractor<[...{ [N in keyof T]: Read<T[N]>[] }, ...Row[][]]> {
    return {
      all: (sets) =>
        Promise.all(
          sets.filter((set) => set.columns.length > 0).map((set, index) => read(set, types[index])),
        ) as Promise<never>,
    };
  },
};

async function each<T extends Optional>(
  batches: AsyncIterable<ResultSet>,
  type: T | undefined,
  callback: (row: Read<T>, index: number) => unknown,
): Promise<number> {
  let count = 0;
  for await (const batch of batches) {
    for (const row of await read(batch, type, count)) {
      const outcome = callback(row, count++);
      if (outcome instanceof Promise) await outcome;
    }
  }
  return count;
}
