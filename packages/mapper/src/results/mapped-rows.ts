import {
  type Engine,
  type Executor,
  IncorrectResultSizeError,
  type Result,
  type ResultShape,
  toText,
} from "@quern/core";
import type { MappedStatement, Rows } from "../execution/mapped-statement.ts";
import { Signature } from "../execution/method-scope.ts";
import { refuse } from "../files/element.ts";
import { limits } from "../limits.ts";
import { buildObjects } from "./build-objects.ts";
import { type Draft, foldRows, keyOf } from "./fold-rows.ts";
import { Plan } from "./plan.ts";
import { joinsOf, type ResultMap } from "./result-map.ts";

/** Rows as a `<resultMap>` reads them. */
export class MappedRows implements Rows {
  readonly unpageable: string | undefined;
  readonly #map: ResultMap;
  readonly #engine: Engine;
  readonly #joined: boolean;
  readonly #plans = new WeakMap<ResultShape, Plan>();

  constructor(map: ResultMap, engine: Engine) {
    const joins = joinsOf(map);
    this.#map = map;
    this.#engine = engine;
    this.#joined = joins.length > 0;
    this.unpageable = joins.some(({ many }) => many)
      ? "its result map joins a <collection>, so a page of rows would cut one short; load that with select=, or page the parents in a subquery"
      : undefined;
  }

  list(result: Result, executor: Executor): unknown[] | Promise<unknown[]> {
    const all: Draft[] = [];
    const roots = this.#fold(result, all);
    if (!all.some(({ plan }) => plan.selects)) return buildObjects(roots);
    return executor.compound(undefined, async (inner) => {
      await MappedRows.#runSelects(all, inner);
      return buildObjects(roots);
    });
  }

  async one(result: Result, executor: Executor): Promise<unknown> {
    const objects = await this.list(result, executor);
    if (objects.length <= 1) return objects[0] ?? null;
    throw new IncorrectResultSizeError(`expected at most one object, but the result has ${objects.length}`);
  }

  #fold(result: Result, all: Draft[]): Draft[] {
    const { columns, rows } = asTable(result);
    if (rows.length === 0) return [];
    const { reader, compiler, mapUnderscoreToCamelCase: toCamelCase } = this.#engine;
    const shape = reader.shape(columns);
    if (!this.#plans.has(shape)) {
      const setting = { shape, encoder: compiler.encoder, toCamelCase, autoMapping: !this.#joined };
      this.#plans.set(shape, new Plan(this.#map, setting));
    }
    return foldRows(this.#plans.get(shape) as Plan, rows, this.#joined, all);
  }

  /** Runs each nested select once for each argument, which also ends those that lead back to one another. */
  static async #runSelects(first: readonly Draft[], executor: Executor): Promise<void> {
    const loaded = new Map<MappedStatement, Map<unknown, unknown[]>>();
    for (let level = first, depth = 1; level.length > 0; depth++) {
      const next: Draft[] = [];
      for (const draft of level) {
        for (const [index, slot] of draft.plan.slots.entries()) {
          const argument = slot.kind === "select" ? slot.argument(draft.row) : null;
          if (slot.kind !== "select" || argument === null) continue;
          if (depth > limits.nestedSelectDepth)
            refuse(slot.to.element, `nested selects go past ${limits.nestedSelectDepth} levels`);
          const statement = slot.to.statement();
          const { sql, rows } = statement;
          const known = loaded.get(statement) ?? new Map<unknown, unknown[]>();
          const key = keyOf([argument]);
          const read = (result: Result): unknown[] | Promise<unknown[]> =>
            rows instanceof MappedRows ? rows.#fold(result, next) : rows.list(result, executor);
          const members =
            known.get(key) ??
            (await executor.perform(sql, statement.argumentsFor([argument], Signature.packed), "rows", read));
          loaded.set(statement, known.set(key, members));
          draft.members[index] = members;
        }
      }
      level = next;
    }
  }
}

/** A record that arrives as rows of fields and values, such as a Redis hash, is one row. */
function asTable(result: Result): Pick<Result, "columns" | "rows"> {
  const field = result.columns.findIndex((column) => column.field);
  if (field === -1) return result;
  const main = result.columns.findIndex((column) => column.main);
  const values = result.rows.map((row) => row[main]);
  return {
    columns: result.rows.map((row) => ({ name: toText(row[field]) })),
    rows: values.some((value) => value !== null) ? [values] : [],
  };
}
