import { ConfigurationError, checkOptionNames, toText } from "@quern/core";
import type { EntityClass } from "../lambda-template.ts";
import { EntityModel } from "../model/entity-model.ts";
import { Backend, type EntitySource } from "../sql/backend.ts";
import { Draft, withSchema } from "../sql/draft.ts";
import { type ColumnTypeHook, DdlWriter } from "./ddl-writer.ts";
import { type TableDefinition, TableDefinitions } from "./table-definitions.ts";

export interface SchemaGeneratorOptions {
  /** Gives a column's SQL type, or `undefined` for the usual one. */
  readonly columnType?: ColumnTypeHook;
  /** The schema of every table that names none. It must exist. */
  readonly schema?: string;
}

/** Makes the tables of entities, of their subclasses and of all that they link to. It never drops or alters. */
export class SchemaGenerator {
  readonly #draft: Draft;
  readonly #hook: ColumnTypeHook | undefined;

  constructor(source: EntitySource, options: SchemaGeneratorOptions = {}) {
    checkOptionNames(options, ["columnType", "schema"], "SchemaGenerator option");
    const { columnType, schema } = options;
    if (columnType !== undefined && typeof columnType !== "function")
      throw new ConfigurationError("columnType must be a function");
    this.#draft = new Draft(Backend.of(source, "SchemaGenerator"), schema === undefined ? {} : withSchema({}, schema));
    this.#hook = columnType;
  }

  /** The statements for an empty database, without connecting. */
  toSql(...classes: EntityClass<object>[]): string[] {
    return this.#statements(definitionsOf(classes), new Map(), false);
  }

  /** Creates the tables that do not exist yet, and gives the statements that it ran. */
  createTables(...classes: EntityClass<object>[]): Promise<string[]> {
    return this.#apply(classes, false);
  }

  /** `createTables`, and also adds the columns that existing tables lack. */
  addMissing(...classes: EntityClass<object>[]): Promise<string[]> {
    return this.#apply(classes, true);
  }

  async #apply(classes: readonly EntityClass<object>[], addColumns: boolean): Promise<string[]> {
    const draft = this.#draft;
    const { backend } = draft;
    const definitions = definitionsOf(classes);
    const existing = new Map<TableDefinition, Set<string>>();
    for (const definition of definitions.all) {
      const { table } = definition;
      const schema = draft.schemaOf(table);
      const { rows } = await backend.rows(backend.rules.schema.columnsOf({ ...table, schema }, draft.table(table)));
      if (rows.length > 0) existing.set(definition, new Set(rows.map(([name]) => toText(name).toLowerCase())));
    }
    const statements = this.#statements(definitions, existing, addColumns);
    for (const statement of statements) await backend.run(statement, "nothing", () => {});
    return statements;
  }

  #statements(
    definitions: TableDefinitions,
    existing: ReadonlyMap<TableDefinition, Set<string>>,
    addColumns: boolean,
  ): string[] {
    const writer = new DdlWriter(this.#draft, this.#hook);
    for (const sequence of definitions.sequences) writer.createSequence(sequence);
    for (const table of definitions.all) {
      const present = existing.get(table);
      if (present === undefined) writer.createTable(table);
      else if (addColumns)
        writer.addColumns(
          table,
          [...table.columns.values()].filter(({ name }) => !present.has(name.toLowerCase())),
        );
    }
    return writer.statements;
  }
}

function definitionsOf(classes: readonly EntityClass<object>[]): TableDefinitions {
  return new TableDefinitions(classes.map((type) => EntityModel.of(type)));
}
