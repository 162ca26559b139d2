import {
  type Class,
  checkOptionNames,
  describe,
  isClass,
  ParameterError,
  type Row,
  snakeCase,
  TARGET,
  type Target,
} from "@quern/core";
import { EntityModel } from "./model/entity-model.ts";
import { splitTableName } from "./model/table.ts";
import { EntityQuery } from "./query/entity-query.ts";
import { Junction } from "./query/junction.ts";
import type { QueryState } from "./query/select.ts";
import { Backend, type EntitySource } from "./sql/backend.ts";
import { withSchema } from "./sql/draft.ts";
import { EntityInsert } from "./write/entity-insert.ts";
import { EntityUpdate } from "./write/entity-update.ts";
import { GraphSave } from "./write/graph-save.ts";
import { Journal } from "./write/journal.ts";
import { EntityDelete } from "./write/row-change.ts";

/** An entity's class. It may be abstract, as the base of a hierarchy often is. */
export type EntityClass<T> = abstract new (...args: never[]) => T;

export interface FreedomOptions {
  /** The key's columns, for `findById` and for duplicates. By default `id`. */
  readonly key?: string | readonly string[];
}

export interface SaveOptions {
  /** The schema of every table that names none. */
  readonly schema?: string;
  /** What `withParameter` gave the query, where annotations need it to tell which rows that query could see. */
  readonly parameters?: Readonly<Record<string, unknown>>;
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

  insert<T extends object>(type: EntityClass<T>): EntityInsert<T> {
    return new EntityInsert(this.#start(EntityModel.of(type)));
  }

  update<T extends object>(type: EntityClass<T>): EntityUpdate<T> {
    return new EntityUpdate(this.#start(EntityModel.of(type)));
  }

  delete<T extends object>(type: EntityClass<T>): EntityDelete<T> {
    return new EntityDelete(this.#start(EntityModel.of(type)));
  }

  /**
   * Inserts or updates an entity, or an array of them, all or nothing, and returns it with its keys. Its collections
   * and link-table rows follow it: **a stored member that an owned collection no longer has is deleted**, unless it is
   * elsewhere in the save. A link that is `undefined` is left alone.
   * The target of any other link is inserted if it has no key, and else not written.
   */
  async save<T extends object>(entities: T, options: SaveOptions = {}): Promise<T> {
    checkOptionNames(options, ["schema", "parameters"], "save option");
    const roots = new Map<EntityModel, object[]>();
    for (const entity of Array.isArray(entities) ? entities : [entities]) {
      const type: unknown = typeof entity === "object" ? entity?.constructor : undefined;
      if (!isClass(type) || type === (Object as Class)) {
        throw new ParameterError(`save takes instances of entity classes, not ${describe(entity)}`);
      }
      const model = EntityModel.of(type);
      roots.get(model)?.push(entity) ?? roots.set(model, [entity]);
    }
    const parameters = new Map(Object.entries(options.parameters ?? {}));
    const supplied = options.schema === undefined ? { parameters } : withSchema({ parameters }, options.schema);
    await Journal.run({ backend: this.#backend, supplied }, true, (writing) => new GraphSave(writing, roots).run());
    return entities;
  }

  /** A query of a table without a class. Properties are column names, and rows are plain objects. */
  queryFreedom(table: string, options?: FreedomOptions): EntityQuery<Row> {
    return new EntityQuery(this.#start(this.#free(table, options)));
  }

  insertFreedom(table: string, options?: FreedomOptions): EntityInsert<Row> {
    return new EntityInsert(this.#start(this.#free(table, options)));
  }

  updateFreedom(table: string): EntityUpdate<Row> {
    return new EntityUpdate(this.#start(this.#free(table)));
  }

  deleteFreedom(table: string): EntityDelete<Row> {
    return new EntityDelete(this.#start(this.#free(table)));
  }

  #start(model: EntityModel): QueryState {
    return { backend: this.#backend, model, where: Junction.EMPTY, supplied: {} };
  }

  #free(table: string, options: FreedomOptions = {}): EntityModel {
    checkOptionNames(options, ["key"], "option");
    const columnName = this.#backend.executor.engine.mapUnderscoreToCamelCase ? snakeCase : String;
    if (typeof table !== "string" || table === "")
      throw new ParameterError(`expected a table's name, not ${describe(table)}`);
    return EntityModel.free({ table: splitTableName(table), key: [options.key ?? "id"].flat(), columnName });
  }
}
