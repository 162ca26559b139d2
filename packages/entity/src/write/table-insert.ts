import {
  type BoundValue,
  type DataAccessError,
  DuplicateKeyError,
  MapperError,
  type Phrase,
  sizeOf,
} from "@quern/core";
import type { EntityModel } from "../model/entity-model.ts";
import type { ColumnProperty, ColumnRef } from "../model/property.ts";
import type { TableName } from "../model/table.ts";
import { Draft } from "../sql/draft.ts";
import type { Writing } from "./journal.ts";
import type { RowEncoder, Values } from "./row-encoder.ts";

/** `"into"` fails on a duplicate, `"ignore"` skips it, and `"update"` overwrites the row that has the same key. */
export type DuplicateStrategy = "into" | "ignore" | "update";

const STATEMENT = { rows: 500, bytes: 1024 * 1024 };
/** With fewer rows, a bulk load costs more to start than it saves. */
const FEWEST_TO_LOAD = 200;

/** Inserts rows into one table, with the columns that any of them has a value for. */
export class TableInsert {
  readonly #writing: Writing;
  readonly #draft: Draft;
  readonly #model: EntityModel;
  readonly #table: TableName;
  readonly #encoder: RowEncoder;
  readonly #strategy: DuplicateStrategy;

  constructor(
    writing: Writing,
    model: EntityModel,
    table: TableName,
    encoder: RowEncoder,
    strategy: DuplicateStrategy,
  ) {
    this.#writing = writing;
    this.#draft = new Draft(writing.backend, writing.supplied);
    this.#model = model;
    this.#table = table;
    this.#encoder = encoder;
    this.#strategy = strategy;
  }

  /** Gives the count, and with `generated` that column's value for each row that went in. */
  async run(rows: readonly Values[], generated?: ColumnProperty): Promise<{ count: number; keys: unknown[] }> {
    const { columns } = this.#encoder;
    const places = columns.flatMap(({ table }, at) =>
      table === this.#table && rows.some((row) => row[at] !== undefined) ? at : [],
    );
    const loaded =
      generated === undefined && rows.length >= FEWEST_TO_LOAD ? await this.#load(rows, places) : undefined;
    const total = { count: loaded ?? 0, keys: [] as unknown[] };
    if (loaded !== undefined) return total;
    // A template may bind its value more than once.
    const width = places.reduce(
      (sum, at) => sum + (this.#encoder.template(columns[at] as ColumnRef)?.split("?").length ?? 1),
      0,
    );
    const most =
      width === 0 ? 1 : Math.min(STATEMENT.rows, Math.floor(this.#writing.backend.sql.maxParameters / width));
    for (let from = 0, to = 0; from < rows.length; from = to) {
      for (let bytes = 0; to < rows.length && to - from < most && bytes < STATEMENT.bytes; to++) {
        for (const at of places) bytes += sizeOf(rows[to]?.[at] ?? 0);
      }
      await this.#send(rows.slice(from, to), places, generated, total);
    }
    return total;
  }

  async #send(
    rows: readonly Values[],
    places: number[],
    generated: ColumnProperty | undefined,
    total: { count: number; keys: unknown[] },
  ): Promise<void> {
    const { backend } = this.#writing;
    const { insert } = backend.rules;
    const returning = generated && insert.returning?.(this.#draft.quote(generated.column, this.#table));
    const statement = [this.#rows(rows, places), this.#onDuplicate(places), returning ?? ""];
    try {
      const want = generated === undefined ? "count" : returning === undefined ? "keys" : "all";
      const result = await backend.run(statement, want, (whole) => whole, generated?.column);
      total.count += result.count;
      total.keys.push(...(want === "all" ? result.rows.map(([key]) => key) : (result.keys ?? [])));
    } catch (error) {
      const { code } = error as DataAccessError;
      if (this.#strategy === "update" && code !== undefined && code === insert.otherDuplicateCode) {
        throw new DuplicateKeyError(
          `a ${this.#model.name} with another key already has one of this one's unique values`,
          { cause: error, code },
        );
      }
      if (this.#strategy !== "ignore" || insert.ignoreDuplicates !== undefined || !(error instanceof DuplicateKeyError))
        throw error;
      if (rows.length > 1) for (const row of rows) await this.#send([row], places, generated, total);
    }
  }

  #rows(rows: readonly Values[], places: readonly number[]): Phrase {
    const draft = this.#draft;
    const { defaultRow, defaultValue = "null" } = draft.backend.rules.insert;
    const head = `insert into ${draft.table(this.#table)}`;
    if (places.length === 0) return head + defaultRow;
    const refs = places.map((at) => this.#encoder.columns[at] as ColumnRef);
    const templates = refs.map((ref) => this.#encoder.template(ref));
    const phrase: Phrase[] = [`${head} (${this.#names(places).join(", ")}) values (`];
    for (const row of rows) {
      if (phrase.length > 1) phrase.push("), (");
      for (let cell = 0; cell < places.length; cell++) {
        const value = row[places[cell] as number];
        const template = templates[cell];
        if (cell > 0) phrase.push(", ");
        if (value === undefined) phrase.push(defaultValue);
        else if (template === undefined) phrase.push({ value });
        else phrase.push(draft.declared(template, refs[cell]?.property?.label ?? "", refuseReference, { value }));
      }
    }
    return [phrase, ")"];
  }

  #onDuplicate(places: readonly number[]): Phrase {
    const draft = this.#draft;
    const table = this.#table;
    const { insert } = draft.backend.rules;
    if (this.#strategy === "into" || places.length === 0) return "";
    if (this.#strategy === "ignore") return insert.ignoreDuplicates ?? "";
    const key = this.#model.requireKey('onDuplicateStrategy("update")').map(({ column }) => draft.quote(column, table));
    const fixedLinks = this.#model.links.flatMap(({ spec, join }) =>
      spec.update === false && join.holder === "owner"
        ? join.ownerColumns.flatMap(({ column, property }) => (property ? [] : column))
        : [],
    );
    const assignments = places.flatMap((at) => {
      const { column, property } = this.#encoder.columns[at] as ColumnRef;
      const name = draft.quote(column, table);
      const fixed = key.includes(name) || property?.spec.update === false || fixedLinks.includes(column);
      return fixed ? [] : `${name} = ${insert.incoming(name)}`;
    });
    const unchanged = `${key[0]} = ${draft.quote(table.name, table)}.${key[0]}`;
    return insert.updateDuplicates(key, assignments.length > 0 ? assignments : [unchanged]);
  }

  /** The connection's own way to load many rows, where it has one and the rows are plain values. */
  async #load(rows: readonly Values[], places: readonly number[]): Promise<number | undefined> {
    const plain = (at: number): boolean =>
      this.#encoder.template(this.#encoder.columns[at] as ColumnRef) === undefined &&
      rows.every((row) => row[at] !== undefined);
    if (this.#strategy !== "into" || places.length === 0 || !places.every(plain)) return undefined;
    const { executor } = this.#writing.backend;
    const [table, names] = [this.#draft.table(this.#table), this.#names(places)];
    const text = `insert into ${table} (${names.join(", ")}) values …`;
    try {
      return await executor.withConnection(async (connection, { suspended }) => {
        const load = connection.bulkLoad?.bind(connection, table, names);
        if (load === undefined) return undefined;
        const values = rows.map((row) => places.map((at) => row[at] as BoundValue));
        return executor.engine.events.observe(
          { text, values: [] },
          () => load(values, { want: "count", suspended }),
          Number,
        );
      });
    } catch (error) {
      // It counts from the first of these rows, which means nothing to the caller.
      delete (error as { entry?: number } | undefined)?.entry;
      throw executor.annotate(error, text);
    }
  }

  #names(places: readonly number[]): string[] {
    return places.map((at) => this.#draft.quote((this.#encoder.columns[at] as ColumnRef).column, this.#table));
  }
}

function refuseReference(reference: string): never {
  throw new MapperError(`an insertTemplate cannot use {${reference}}, since there is no row yet`);
}
