import type { EntityModel } from "../model/entity-model.ts";
import type { Link } from "../model/link.ts";
import type { ColumnProperty, ColumnRef } from "../model/property.ts";
import type { TableName } from "../model/table.ts";
import { serverGenerated } from "../write/generate-keys.ts";
import { isWritable } from "../write/row-encoder.ts";

export interface ColumnDefinition {
  readonly name: string;
  /** Those that map it, in any class that is a view of its table. */
  readonly properties: { readonly model: EntityModel; readonly property: ColumnProperty }[];
  /** The column that it points to, whose type it takes. */
  referenced?: ColumnDefinition;
  required?: boolean;
  unique?: boolean;
  /** It is part of a key or an index. */
  indexed?: boolean;
  generated?: boolean;
  discriminator?: boolean;
}

export interface ForeignKey {
  readonly columns: readonly string[];
  readonly target: TableDefinition;
  readonly targetColumns: readonly string[];
  /** The row is a mere part of its target, and goes with it. */
  readonly cascade: boolean;
}

export class TableDefinition {
  readonly table: TableName;
  readonly columns = new Map<string, ColumnDefinition>();
  readonly foreignKeys = new Map<string, ForeignKey>();
  key: readonly string[] = [];

  constructor(table: TableName) {
    this.table = table;
  }

  column(name: string): ColumnDefinition {
    if (!this.columns.has(name)) this.columns.set(name, { name, properties: [] });
    return this.columns.get(name) as ColumnDefinition;
  }

  setKey(names: readonly string[]): void {
    if (this.key.length === 0) this.key = names;
    for (const name of this.key) Object.assign(this.column(name), { required: true, indexed: true });
  }

  pointTo(
    columns: readonly string[],
    target: TableDefinition,
    targetColumns: readonly string[],
    cascade: boolean,
  ): void {
    columns.forEach((name, at) => {
      const referenced = Object.assign(target.column(targetColumns[at] as string), { indexed: true });
      if (referenced !== this.column(name)) Object.assign(this.column(name), { referenced, indexed: true });
    });
    const itself = target === this && String(columns) === String(targetColumns);
    if (!itself) this.foreignKeys.set(String(columns), { columns, target, targetColumns, cascade });
  }
}

/** The tables of some classes and of all that they link to. Classes that name one table add up. */
export class TableDefinitions {
  readonly #tables = new Map<string, TableDefinition>();
  /** The names of the sequences that keys come from. */
  readonly sequences = new Set<string>();

  constructor(given: readonly EntityModel[]) {
    const models = new Set(given);
    for (const model of models) {
      for (const next of [...model.root.family, ...model.links.map(({ target }) => target)]) models.add(next);
    }
    const stored = [...models].filter(isWritable);
    for (const model of stored) this.#addColumns(model);
    for (const link of new Set(stored.flatMap(({ links }) => links))) if (isWritable(link.target)) this.#addLink(link);
  }

  get all(): TableDefinition[] {
    return [...this.#tables.values()];
  }

  #table(table: TableName): TableDefinition {
    const name = JSON.stringify([table.catalog, table.schema, table.name]);
    if (!this.#tables.has(name)) this.#tables.set(name, new TableDefinition(table));
    return this.#tables.get(name) as TableDefinition;
  }

  #addColumns(model: EntityModel): void {
    const { base, hierarchy } = model;
    const own = this.#table(model.table);
    const key = model.keys.map(({ column }) => column);
    own.setKey(key);
    if (base !== undefined && base.table !== model.table) own.pointTo(key, this.#table(base.table), key, true);
    if (hierarchy?.discriminator !== undefined) own.column(hierarchy.discriminator).discriminator = true;
    for (const property of model.columns) {
      const { spec } = property;
      if (base?.columns.includes(property)) continue;
      const column = own.column(property.column);
      column.properties.push({ model, property });
      // The other classes that share the table leave a subclass's columns empty.
      column.required ||= spec.nullable === false && base?.table !== model.table;
      column.unique ||= spec.unique;
      column.indexed ||= spec.unique;
      column.generated ||= property === serverGenerated(model);
      if (typeof spec.keyType === "object") this.sequences.add(spec.keyType.sequence);
    }
  }

  #addLink(link: Link): void {
    const { holder, ownerColumns, targetColumns, through } = link.join;
    const tableOf = (refs: readonly ColumnRef[]): TableDefinition => this.#table((refs[0] as ColumnRef).table);
    const names = (refs: readonly ColumnRef[]): string[] => refs.map(({ column }) => column);
    if (through !== undefined) {
      const table = this.#table(through.table);
      table.setKey([...new Set([...through.ownerColumns, ...through.targetColumns])]);
      table.pointTo(through.ownerColumns, tableOf(ownerColumns), names(ownerColumns), true);
      table.pointTo(through.targetColumns, tableOf(targetColumns), names(targetColumns), true);
    } else if (holder !== "nobody") {
      const [held, referenced] = holder === "owner" ? [ownerColumns, targetColumns] : [targetColumns, ownerColumns];
      tableOf(held).pointTo(names(held), tableOf(referenced), names(referenced), false);
      for (const { column } of holder === "owner" ? held : [])
        tableOf(held).column(column).required ||= link.spec.nullable === false;
      // A foreign key can point only to what is unique.
      const [only] = referenced;
      if (only && referenced.length === 1 && String(tableOf(referenced).key) !== only.column)
        tableOf(referenced).column(only.column).unique = true;
    }
  }
}
