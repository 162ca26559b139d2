import {
  type Executor,
  IncorrectResultSizeError,
  looseName,
  MapperError,
  ParameterError,
  type Result,
  type ResultReader,
  type StatementCompiler,
} from "@quern/core";
import type { Bindable, GeneratedKeys, PropertyPath, SelectKey } from "./mapped-statement.ts";
import type { Signature } from "./method-scope.ts";
import { propertiesAt, propertyPath, type Store } from "./write-back.ts";

interface KeyOptions {
  readonly keyProperty?: string | undefined;
  readonly keyColumn?: string | undefined;
  readonly order?: string | undefined;
  readonly resultType?: object | undefined;
}

export function generatedKeys(keyProperty: string | undefined, column: string | undefined): GeneratedKeys {
  const [property, ...others] = keyPaths(keyProperty, "useGeneratedKeys");
  if (others.length > 0) throw new MapperError("useGeneratedKeys fills one keyProperty; fill several with a selectKey");
  return { property: property as PropertyPath, column };
}

export function selectKey(query: Bindable, options: KeyOptions): SelectKey {
  const properties = keyPaths(options.keyProperty, "selectKey");
  const columns = options.keyColumn?.split(",").map((column) => column.trim());
  const order = String(options.order ?? "after").toLowerCase();
  if (order !== "before" && order !== "after")
    throw new MapperError(`order is BEFORE or AFTER, not "${options.order}"`);
  if (columns !== undefined && columns.length !== properties.length)
    throw new MapperError("keyColumn must name one column for each keyProperty");
  const type = properties.length === 1 ? options.resultType : undefined;
  return { ...query, properties, columns, before: order === "before", type };
}

function keyPaths(keyProperty: string | undefined, user: string): PropertyPath[] {
  if (typeof keyProperty !== "string") throw new MapperError(`${user} needs a keyProperty to store the key in`);
  return keyProperty.split(",").map((path) => propertyPath(path.trim()));
}

export async function writeWithGeneratedKeys(
  executor: Executor,
  statement: Bindable,
  { property, column }: GeneratedKeys,
  args: readonly unknown[],
  signature: Signature,
): Promise<Result> {
  const stores = propertiesAt(property, args, signature);
  const several = stores.length > 1;
  const check = (result: Result): Result => {
    const { length } = result.keys ?? [];
    if (length === 0 || length === stores.length) return result;
    throw new IncorrectResultSizeError(
      `the statement gave ${length} keys for ${stores.length} objects, so they cannot be matched; ${several ? "nothing was" : "its rows were"} inserted`,
    );
  };
  const values = statement.argumentsFor(args, signature);
  const insert = (): Promise<Result> => executor.perform(statement.sql, values, "keys", check, column);
  const result = await (several ? executor.atomically(insert) : insert());
  for (const [index, key] of (result.keys ?? []).entries()) stores[index]?.(key);
  return result;
}

/** Runs both statements on one connection, with nothing between them: `LAST_INSERT_ID()` and `currval` need that. */
export function writeWithSelectKey(
  outer: Executor,
  statement: Bindable,
  key: SelectKey,
  args: readonly unknown[],
  signature: Signature,
  want: "count" | "nothing",
): Promise<Result> {
  const stores = key.properties.map((path) => {
    const found = propertiesAt(path, args, signature);
    if (found.length === 1) return found[0] as Store;
    throw new ParameterError(`a selectKey gives one key, but there are ${found.length} objects; use useGeneratedKeys`);
  });
  return outer.compound(statement.sql, (executor) => {
    const bind = (bindable: Bindable) => (compiler: StatementCompiler) =>
      compiler.bind(bindable.sql, bindable.argumentsFor(args, signature), executor.settings.allowEmptyWhere);
    const [first, second] = key.before ? [key, statement] : [statement, key];
    const bindFirst = executor.bindFor(first.sql, bind(first));
    // The query is bound now as well, so that a fault in it is found before anything is written.
    const bindQuery = key.before ? undefined : executor.bindFor(key.sql, bind(key));
    return executor.withConnection(async (connection, place, signal) => {
      const { reader } = executor.engine;
      const earlier = await executor.runOn(connection, place, bindFirst(connection), key.before ? "rows" : want);
      if (key.before) storeKey(key, earlier, stores, reader);
      signal?.throwIfAborted();
      const command = (bindQuery ?? executor.bindFor(second.sql, bind(second)))(connection);
      const later = await executor.runOn(connection, place, command, key.before ? want : "rows");
      if (key.before) return later;
      // After a write of no rows, the query would give the key of this connection's previous insert.
      if (want === "nothing" || earlier.count > 0) storeKey(key, later, stores, reader);
      return earlier;
    });
  });
}

function storeKey(key: SelectKey, { columns, rows }: Result, stores: readonly Store[], reader: ResultReader): void {
  if (rows.length !== 1) throw new IncorrectResultSizeError(`a selectKey must give one row, but gave ${rows.length}`);
  const names = columns.map(({ name }) => looseName(name));
  stores.forEach((store, place) => {
    const wanted = key.columns?.[place] ?? (key.properties[place]?.at(-1) as string);
    let index = names.indexOf(looseName(wanted));
    if (index === -1 && names.length === stores.length) index = place;
    if (index === -1) throw new IncorrectResultSizeError(`the selectKey gave no column "${wanted}"`);
    store(reader.shape(columns).cell(index, key.type)(rows[0] as unknown[]));
  });
}
