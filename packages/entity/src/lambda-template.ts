import { checkOptionNames, type Row, snakeCase, TARGET, type Target } from "@quern/core";
import { EntityModel } from "./model/entity-model.ts";
import { EntityQuery } from "./query/entity-query.ts";
import { Junction } from "./query/junction.ts";
import type { QueryState } from "./query/select.ts";
import { Backend, type EntitySource } from "./sql/backend.ts";

/** An entity's class. It may be abstract, as the base of a hierarchy often is. */
export type EntityClass<T> = abstract new (...args: never[]) => T;

export interface FreedomOptions {
  /** The key's columns, for `findById` and for duplicates. By default `id`. */
  readonly key?: string | readonly string[];
}

/**
 * Queries and writes entities without SQL. It holds nothing and needs no closing. Every call joins the caller's
 * transaction, if there is one.
 */
export class LambdaTemplate {
  readonly #backend: Backend;

  /** Given a `JdbcTemplate`, it has that one's settings. */
  constructor(source: EntitySource) {
    this.#backend = Backend.of(source, "LambdaTemplate");
  }

  /** @internal */
  get [TARGET](): Target {
    return this.#backend.executor.target;
  }

  query<T extends object>(type: EntityClass<T>): EntityQuery<T> {
    return new EntityQuery(this.#start(EntityModel.of(type)));
  }

  /** A query of a table without a class. Properties are column names, and rows are plain objects. */
  queryFreedom(table: string, options?: FreedomOptions): EntityQuery<Row> {
    return new EntityQuery(this.#start(this.#free(table, options)));
  }

  #start(model: EntityModel): QueryState {
    return { backend: this.#backend, model, where: Junction.EMPTY, supplied: {} };
  }

  #free(table: string, options: FreedomOptions = {}): EntityModel {
    checkOptionNames(options, ["key"], "option");
    const columnName = this.#backend.executor.engine.mapUnderscoreToCamelCase ? snakeCase : String;
    return EntityModel.free({ table, key: [options.key ?? "id"].flat(), columnName });
  }
}
