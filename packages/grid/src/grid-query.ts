import { type Arguments, checkOptionNames, checkWholeNumber, ParameterError, type Statement } from "@quern/core";
import type { EntityQuery, Group, Path } from "@quern/entity";
import { type AgGridOptions, type AgGridResult, answerAgGrid } from "./ag-grid/answer-ag-grid.ts";
import { answerDevExtreme, type DevExtremeResult } from "./devextreme/answer-devextreme.ts";
import { FieldAccess } from "./fields/field-access.ts";
import type { Load } from "./load/grid-answer.ts";
import { load } from "./load/load.ts";
import { TimeZone } from "./time/time-zone.ts";

/** @internal */
interface Settings<T> {
  readonly query: EntityQuery<T>;
  readonly maxRows: number;
  readonly access?: FieldAccess;
  readonly zone?: TimeZone;
  readonly devExtreme?: { readonly request: unknown };
  readonly agGrid?: { readonly request: unknown; readonly options: AgGridOptions };
}

/**
 * A grid's endpoint. Each method gives a new query, so one can be set up once and serve every request. Whatever is
 * wrong with a request rejects the `execute…` call with a `LoadOptionsError`.
 */
export class GridQuery<T> {
  readonly #settings: Settings<T>;

  /** @internal */
  constructor(settings: Settings<T>) {
    this.#settings = settings;
  }

  /** DevExtreme's request: what `parseLoadOptions` gives, or anything that it takes. */
  loadOptions(request: unknown): GridQuery<T> {
    return this.#with({ devExtreme: { request } });
  }

  /** The parsed body of a request from AG Grid's infinite or server-side row model. */
  agGridRequest(request: unknown, options: AgGridOptions = {}): GridQuery<T> {
    checkOptionNames(options, ["inRangeInclusive"], "AG Grid option");
    return this.#with({ agGrid: { request, options } });
  }

  /**
   * A condition that holds for every row, count, group and summary, whatever the request: `(q) => q.eq(…)`, or SQL with
   * arguments. It may use fields that `fields` hides. Several are joined by `and`.
   */
  where(condition: Group<T> | Statement, ...args: [args?: Arguments]): GridQuery<T> {
    const { query } = this.#settings;
    const guard = query.conditionOf(
      typeof condition === "function" ? condition : (all) => all.where(condition, ...args),
    );
    if (guard === undefined)
      throw new ParameterError("this where has no condition, so it would guard nothing; is a value undefined?");
    return this.#with({ query: query.guardedBy(guard) });
  }

  /**
   * The only paths that are read, and that a request may name. A link or an embedded object stands for the columns in
   * it, but not for its own links. A later call replaces the list.
   */
  fields<P extends string>(paths: readonly Path<T, P>[]): GridQuery<T> {
    if (!Array.isArray(paths) || paths.length === 0)
      throw new ParameterError("fields takes a list of at least one path");
    return this.#with({ access: new FieldAccess(this.#settings.query.state.model, paths) });
  }

  /** Whose clock a date without an offset, and a group by a part of a timestamp, go by. By default UTC's. */
  timeZone(name: string): GridQuery<T> {
    return this.#with({ zone: TimeZone.named(name) });
  }

  /** The most rows, and groups on one level, in an answer. A request for more is refused, never cut short. */
  maxRows(count: number): GridQuery<T> {
    checkWholeNumber(count ?? null, "maxRows", 1);
    return this.#with({ maxRows: count });
  }

  /** The schema of every table that names none, and the value of `${schema}` in annotations. */
  schema(name: string): GridQuery<T> {
    return this.#with({ query: this.#settings.query.schema(name) });
  }

  /** The value of `:name` or `${name}` in annotations. */
  withParameter(name: string, value: NonNullable<unknown> | null): GridQuery<T> {
    return this.#with({ query: this.#settings.query.withParameter(name, value) });
  }

  /** Answers `loadOptions`, from one snapshot. Without any, it gives all rows. */
  async executeDevExtreme(): Promise<DevExtremeResult> {
    const { devExtreme, agGrid } = this.#settings;
    if (agGrid && !devExtreme) throw new ParameterError("agGridRequest is answered by executeAgGrid");
    return await answerDevExtreme(devExtreme ? devExtreme.request : {}, this.#load);
  }

  /** Answers `agGridRequest`, from one snapshot. Without any, it gives all rows. */
  async executeAgGrid(): Promise<AgGridResult> {
    const { devExtreme, agGrid } = this.#settings;
    if (devExtreme && !agGrid) throw new ParameterError("loadOptions is answered by executeDevExtreme");
    return await answerAgGrid(agGrid ? agGrid.request : {}, agGrid?.options ?? {}, this.#load);
  }

  get #load(): Load {
    const { query, maxRows, access = new FieldAccess(query.state.model), zone = TimeZone.UTC } = this.#settings;
    return (request) => load({ state: query.state, access, zone, maxRows }, request);
  }

  #with(changes: Partial<Settings<T>>): GridQuery<T> {
    return new GridQuery({ ...this.#settings, ...changes });
  }
}
