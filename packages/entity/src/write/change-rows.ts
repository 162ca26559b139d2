import { type BoundValue, ParameterError, type Phrase } from "@quern/core";
import type { EntityModel } from "../model/entity-model.ts";
import type { ColumnRef } from "../model/property.ts";
import type { TableName } from "../model/table.ts";
import { Junction } from "../query/junction.ts";
import { keyCondition } from "../query/key-condition.ts";
import type { Condition } from "../query/predicates.ts";
import { Select } from "../query/select.ts";
import type { Backend } from "../sql/backend.ts";
import { Draft, type Supplied } from "../sql/draft.ts";
import { FromClause } from "../sql/from-clause.ts";
import { clause, joined } from "../sql/phrase.ts";
import { Source } from "../sql/source.ts";
import { checkWritable } from "./row-encoder.ts";

/** Some rows of an entity. */
export interface Rows {
  readonly backend: Backend;
  readonly supplied: Supplied;
  readonly model: EntityModel;
  readonly conditions: readonly Condition[];
  /** For a select: links that count as loaded, so that the inner ones among them leave rows out. */
  readonly included?: readonly string[];
}

export interface Assignment {
  readonly ref: ColumnRef;
  readonly value: (row: Source) => Phrase;
}

/** Gives the number of entities that matched. Of two assignments to a column, the later counts. */
export function updateRows(rows: Rows, assignments: readonly Assignment[]): Promise<number> {
  const last = assignments.filter(
    ({ ref }, at) =>
      assignments.findLastIndex((other) => other.ref.table === ref.table && other.ref.column === ref.column) === at,
  );
  const tables = rows.model.tables.filter((table) => last.some(({ ref }) => ref.table === table));
  return change(rows, tables, rows.model.tables.length > 1, (source, table) => {
    const own = last.filter(({ ref }) => ref.table === table);
    const list = own.map(({ ref, value }) => [source.draft.quote(ref.column, table), " = ", value(source)]);
    if (source.from.tables.length > 1)
      throw new ParameterError("a new value cannot use a link's properties; write a subquery");
    return [`update ${source.draft.table(table)} set `, joined(list)];
  });
}

/** Deletes the entities from all the tables of their classes, and gives their number. */
export function deleteRows(rows: Rows): Promise<number> {
  const { model } = rows;
  const tables = [...new Set([...model.tables, ...model.family.map(({ table }) => table)])].reverse();
  return change(rows, tables, tables.length > 1, (source, table) => `delete from ${source.draft.table(table)}`);
}

/** The stored values of some columns of the rows. */
export async function selectColumns(
  rows: Rows,
  list: (root: Source) => Phrase[],
  lock = false,
): Promise<BoundValue[][]> {
  const select = new Select({
    included: [],
    ...rows,
    where: Junction.EMPTY,
    guards: rows.conditions,
    selected: [],
    lock,
  });
  return (await rows.backend.rows(select.rows((root) => joined(list(root))))).rows as BoundValue[][];
}

async function change(
  rows: Rows,
  tables: readonly TableName[],
  spread: boolean,
  head: (source: Source, table: TableName) => Phrase,
): Promise<number> {
  const { model, backend, supplied } = rows;
  checkWritable(model);
  const statement = (table: TableName, conditions: readonly Condition[]) => {
    const from = new FromClause();
    const source = new Source(new Draft(backend, supplied), model, from, { bare: table });
    const start = head(source, table);
    const where = clause("where", [...from.filters, ...conditions.map((condition) => condition(source))], " and ");
    return { phrase: [start, where], where, joins: from.tables.length > 1 };
  };
  const direct = spread || model.joins.length > 0 ? undefined : statement(model.table, rows.conditions);
  if (direct !== undefined && !direct.joins && !(model.keys.length > 0 && readsAgain(direct.where, model.table))) {
    return await backend.count(direct.phrase);
  }

  // Databases disagree on joins in updates and deletes, so the rows are found and locked first.
  model.requireKey("a write whose conditions need a join");
  return await backend.atomically(async (inside) => {
    const keys = await selectColumns({ ...rows, backend: inside }, (root) => root.keys, true);
    if (keys.length > 0) for (const table of tables) await inside.count(statement(table, [keyCondition(keys)]).phrase);
    return keys.length;
  });
}

/** Whether a subquery may read the table that is being written. Having no alias, that one would be hidden by it. */
function readsAgain(where: Phrase, { name }: TableName): boolean {
  const text = textOf(where).toLowerCase();
  const afterEachMention = text.split(name.toLowerCase()).slice(1);
  return text.includes("select") && afterEachMention.some((rest) => !/^(\w|["`]?\.)/.test(rest));
}

function textOf(phrase: Phrase): string {
  if (typeof phrase === "string") return phrase;
  return Array.isArray(phrase) ? phrase.map(textOf).join("") : "?";
}
