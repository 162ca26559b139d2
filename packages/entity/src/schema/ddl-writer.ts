import { createHash } from "node:crypto";
import { type Class, type ColumnType, MapperError, type SchemaRules, UnsupportedOperationError } from "@quern/core";
import { namedType } from "../model/column-type.ts";
import type { ColumnProperty } from "../model/property.ts";
import { splitTableName } from "../model/table.ts";
import type { Draft } from "../sql/draft.ts";
import type { ColumnDefinition, ForeignKey, TableDefinition } from "./table-definitions.ts";

/** A column, as the hook for custom types sees it. */
export interface ColumnInfo {
  readonly entity: Class;
  /** With dots for embedded objects. */
  readonly property: string;
  readonly table: string;
  readonly column: string;
  /** The class of its values, where that is known. */
  readonly type: unknown;
}

/** Gives a column's SQL type, or `undefined` for the usual one. */
export type ColumnTypeHook = (column: ColumnInfo) => string | undefined;

const LONGEST_NAME = 63;

/** Writes the statements that make tables. Those that need the other tables to exist are kept apart. */
export class DdlWriter {
  readonly #first: string[] = [];
  readonly #last: string[] = [];
  readonly #draft: Draft;
  readonly #rules: SchemaRules;
  readonly #hook: ColumnTypeHook | undefined;

  constructor(draft: Draft, hook: ColumnTypeHook | undefined) {
    this.#draft = draft;
    this.#rules = draft.backend.rules.schema;
    this.#hook = hook;
  }

  get statements(): string[] {
    return [...this.#first, ...this.#last];
  }

  createSequence(name: string): void {
    if (this.#draft.backend.rules.insert.nextValues === undefined) {
      throw new UnsupportedOperationError(
        `this database has no sequences, so ${name} cannot be made; use keyType "auto"`,
      );
    }
    this.#first.push(`create sequence if not exists ${this.#draft.table(splitTableName(name))}`);
  }

  createTable(table: TableDefinition): void {
    const lines = [...table.columns.values()].map(
      (column) => this.#column(table, column) + (column.required ? " not null" : "") + (column.unique ? " unique" : ""),
    );
    if (table.key.length > 0) lines.push(`primary key (${this.#list(table, table.key)})`);
    for (const key of table.foreignKeys.values()) {
      if (this.#rules.inlineForeignKeys)
        lines.push(`foreign key (${this.#list(table, key.columns)})${this.#references(key)}`);
      this.#finishForeignKey(table, key);
    }
    this.#first.push(`create table ${this.#draft.table(table.table)} (\n  ${lines.join(",\n  ")}\n)`);
  }

  /** They allow NULL, since the rows that are there have no value for them. */
  addColumns(table: TableDefinition, columns: readonly ColumnDefinition[]): void {
    const name = this.#draft.table(table.table);
    const added = new Set(columns.map((column) => column.name));
    for (const column of columns) {
      if (table.key.includes(column.name)) {
        throw new MapperError(
          `the table ${table.table.name} lacks "${column.name}", and a key cannot be added; check the mapping`,
        );
      }
      const key = this.#rules.inlineForeignKeys ? table.foreignKeys.get(column.name) : undefined;
      this.#first.push(
        `alter table ${name} add column ${this.#column(table, column)}${key ? this.#references(key) : ""}`,
      );
      if (column.unique) this.#index(table, [column.name], true);
    }
    for (const key of table.foreignKeys.values())
      if (key.columns.some((column) => added.has(column))) this.#finishForeignKey(table, key);
  }

  #finishForeignKey(table: TableDefinition, key: ForeignKey): void {
    if (!this.#rules.inlineForeignKeys) {
      this.#last.push(
        `alter table ${this.#draft.table(table.table)} add foreign key (${this.#list(table, key.columns)})${this.#references(key)}`,
      );
    }
    const covered = key.columns.every((column, at) => table.key[at] === column);
    if (!covered && !this.#rules.indexesForeignKeys) this.#index(table, key.columns, false);
  }

  #index(definition: TableDefinition, columns: readonly string[], unique: boolean): void {
    const draft = this.#draft;
    const { table } = definition;
    // The hash keeps `a_b (c)` apart from `a (b_c)`, and two long names from each other.
    const hash = createHash("sha256")
      .update(JSON.stringify([table.name, columns, unique]))
      .digest("hex")
      .slice(0, 6);
    let stem = [table.name, ...columns].join("_");
    while (Buffer.byteLength(stem) > LONGEST_NAME - 7) stem = [...stem].slice(0, -1).join("");
    const [index, schema] = [draft.quote(`${stem}_${hash}`, table), draft.schemaOf(table)];
    const target =
      this.#rules.schemaOnIndex && schema !== undefined
        ? `${draft.quote(schema, table)}.${index} on ${draft.quote(table.name, table)}`
        : `${index} on ${draft.table(table)}`;
    (unique ? this.#first : this.#last).push(
      `create ${unique ? "unique " : ""}index ${target} (${this.#list(definition, columns)})`,
    );
  }

  #references({ target, targetColumns, cascade }: ForeignKey): string {
    const { table } = target;
    const name = this.#rules.inlineForeignKeys ? this.#draft.quote(table.name, table) : this.#draft.table(table);
    return ` references ${name} (${this.#list(target, targetColumns)})${cascade ? " on delete cascade" : ""}`;
  }

  #list({ table }: TableDefinition, columns: readonly string[]): string {
    return columns.map((column) => this.#draft.quote(column, table)).join(", ");
  }

  #column(table: TableDefinition, column: ColumnDefinition): string {
    const type = this.#typeOf(column);
    if (type === undefined) {
      const label = column.properties[0]?.property.label ?? `${table.table.name}.${column.name}`;
      throw new MapperError(
        `the type of ${label} is not known at run time; add Column({ type: String }), or Number, Date, "decimal(12, 2)" and so on, or give the field an initial value`,
      );
    }
    const name = this.#typeName(type, column);
    const counted =
      column.generated && column.referenced === undefined && /^(tiny|small|medium|big)?int(eger|[248])?\b/i.test(name);
    return `${this.#draft.quote(column.name, table.table)} ${counted ? this.#rules.generatedKey(name) : name}`;
  }

  #typeName(type: ColumnType | string, column: ColumnDefinition): string {
    return typeof type === "string" ? type : this.#rules.typeName(type, column.indexed ?? false);
  }

  #typeOf(column: ColumnDefinition, passed: readonly ColumnDefinition[] = []): ColumnType | string | undefined {
    const { referenced, properties } = column;
    if (referenced !== undefined && !passed.includes(referenced)) return this.#typeOf(referenced, [...passed, column]);
    for (const { model, property } of properties) {
      const info = {
        entity: model.type as Class,
        property: property.path.join("."),
        table: property.table.name,
        column: column.name,
      };
      const custom = this.#hook?.({ ...info, type: property.valueType });
      if (custom !== undefined) return custom;
    }
    const known = properties.map(({ property }) => this.#declaredType(property)).find((type) => type !== undefined);
    if (column.discriminator) return known ?? { kind: "text", size: 255 };
    const counted = column.generated || properties.some(({ property }) => typeof property.spec.keyType === "object");
    return known ?? (counted ? { kind: "bigint" } : undefined);
  }

  #declaredType({ spec, columnType, valueType, label }: ColumnProperty): ColumnType | string | undefined {
    if (typeof spec.type === "string" && columnType === undefined) return spec.type;
    if (columnType?.kind === "array" && columnType.element === undefined) {
      throw new MapperError(
        `the type of ${label}'s members is not known at run time; add ArrayColumn({ elementType: String }) or the like`,
      );
    }
    // What a class's own handler writes is not JSON, unless it says so.
    const handler = spec.typeHandler === undefined && this.#draft.backend.encoder.handlerFor(valueType);
    return handler && columnType?.kind === "jsonb" && spec.jdbcType === undefined && typeof spec.type !== "string"
      ? namedType(handler)
      : columnType;
  }
}
