import {
  describe,
  extract,
  isResultType,
  NO_ARGUMENTS,
  type PageResult,
  ParameterError,
  pageResult,
  type ResultOf,
  type ResultSetExtractor,
  type ResultType,
  type Row,
  type Sql,
  shownValue,
  toInt,
  totalIfLast,
} from "@quern/core";
import { decoderOf } from "../model/column-values.ts";
import { joined, toCommand, toStatement } from "../sql/phrase.ts";
import { Fetch, type Reading } from "./fetch.ts";
import { type Key, keyCondition, keyValues } from "./key-condition.ts";
import { QueryBuilder } from "./query-builder.ts";
import { type QueryState, Select } from "./select.ts";
import { streamQuery } from "./stream-query.ts";

/**
 * A query of entities, with their links. Given a `type`, a method reads each row as `JdbcTemplate` would, with the
 * selected properties for columns, and loads no collections.
 */
export class EntityQuery<T> extends QueryBuilder<T> {
  queryForList(): Promise<T[]>;
  queryForList<R extends ResultType>(type: R): Promise<ResultOf<R>[]>;
  async queryForList(type?: ResultType): Promise<unknown[]> {
    return await new Fetch(this.state, readingOf(type)).list();
  }

  /** The one entity, `null` if there is none, and `IncorrectResultSizeError` if there are more. */
  queryForObject(): Promise<T | null>;
  queryForObject<R extends ResultType>(type: R): Promise<ResultOf<R> | null>;
  async queryForObject(type?: ResultType): Promise<unknown> {
    return await new Fetch(this.state, readingOf(type)).one();
  }

  /** Plain objects, keyed by property, with only what was read. */
  async queryForMapList(): Promise<Row[]> {
    return (await new Fetch(this.state, "plain").list()) as Row[];
  }

  async queryForMap(): Promise<Row | null> {
    return (await new Fetch(this.state, "plain").one()) as Row | null;
  }

  /** The number of roots, or of groups, whatever the limit and the page. */
  async queryForCount(): Promise<number> {
    return await countOf(this.state);
  }

  /** The page of `usePage` or `initPage`, and the totals, from one snapshot. */
  queryForPage(): Promise<PageResult<T>>;
  queryForPage<R extends ResultType>(type: R): Promise<PageResult<ResultOf<R>>>;
  async queryForPage(type?: ResultType): Promise<PageResult<unknown>> {
    const { page, offset = 0 } = this.state;
    if (page === undefined)
      throw new ParameterError("queryForPage needs usePage(Page.of(page, size)) or initPage(size, page)");
    new Select(this.state).checkLock();
    return await this.state.backend.snapshot(async (backend) => {
      const state = { ...this.state, backend };
      const data = await new Fetch(state, readingOf(type)).list();
      return pageResult(data, totalIfLast(data.length, offset, page.size) ?? (await countOf(state)), page);
    });
  }

  /** Whole graphs, fetched as the loop asks for them. Leaving the loop frees the connection. */
  queryForStream(): AsyncIterableIterator<T>;
  queryForStream<R extends ResultType>(type: R): AsyncIterableIterator<ResultOf<R>>;
  queryForStream(type?: ResultType): AsyncIterableIterator<unknown> {
    return streamQuery(this.state, readingOf(type));
  }

  /** What the extractor makes of the rows of `toStatement()`. */
  async query<R>(extractor: ResultSetExtractor<R>): Promise<R> {
    const select = new Select(this.state);
    select.checkLock();
    return await extract(this.state.backend.executor, toStatement(select.rows()), NO_ARGUMENTS, extractor);
  }

  /** The entity with this key that meets the conditions, or `null`. */
  async findById(id: Key): Promise<T | null> {
    const { model, backend } = this.state;
    const { state } = this.guardedBy(keyCondition([keyValues(model, id, backend.encoder)]));
    return (await new Fetch(state, "entities").one()) as T | null;
  }

  /** The roots' keys, in order and within the limit. A composite key is an array. */
  async listIds<K = unknown>(): Promise<K[]> {
    const { model, backend } = this.state;
    const keys = model.requireKey("listIds");
    const select = new Select(this.state);
    select.checkLock();
    const { columns, rows } = await backend.rows(select.rows((root) => joined(root.keys)));
    const decoders = keys.map((key, at) => decoderOf(key, columns[at], backend.encoder));
    const decoded = rows.map((row) =>
      row.map((value, at) => (decoders[at] && value !== null ? decoders[at](value) : value)),
    );
    return decoded.map((row) => (keys.length === 1 ? row[0] : row) as K);
  }

  /** The text of `toStatement()`. */
  toSql(): string {
    return this.toStatement().text;
  }

  /** The select of the roots and their to-one links. A `JdbcTemplate` can run it, and `sql` can nest it. */
  toStatement(): Sql & { readonly text: string; readonly values: unknown[] } {
    const phrase = new Select(this.state).rows();
    const { text, values } = toCommand(phrase, this.state.backend.executor.engine.compiler);
    return Object.assign(toStatement(phrase), { text, values: values.map(shownValue) });
  }
}

function countOf(state: QueryState): Promise<number> {
  return state.backend.run(new Select(state).count(), "rows", ({ rows }) => toInt(rows[0]?.[0]));
}

function readingOf(type: ResultType | undefined): Reading {
  if (type === undefined) return "entities";
  if (isResultType(type)) return { type };
  throw new ParameterError(`${describe(type)} is not a type that rows can be read as`);
}
