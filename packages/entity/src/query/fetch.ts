import { type Column, IncorrectResultSizeError, ParameterError, READS_ROWS, type Result, type Row } from "@quern/core";
import { loadGraph } from "../graph/load-collections.ts";
import type { ReadPlan } from "../graph/read-plan.ts";
import { decoderOf } from "../model/column-values.ts";
import { type QueryState, Select } from "./select.ts";

/** What rows become: entities, plain objects of the same shape, or a type that core reads. */
export type Reading = "entities" | "plain" | { readonly type: object };

/** Runs a query's selects and reads their rows. */
export class Fetch {
  readonly select: Select;
  readonly #reading: Reading;

  constructor(state: QueryState, reading: Reading) {
    const own = typeof reading === "object" && reading.type === state.model.type;
    this.#reading = own ? "entities" : reading;
    this.select = new Select(state, this.#reading !== "entities");
    const collection = state.selected && this.select.plan?.collections[0];
    if (collection && typeof this.#reading === "object") {
      throw new ParameterError(
        `${collection.link.label} is a collection, which a row cannot hold; leave the type out, or query ${collection.link.target.name}`,
      );
    }
  }

  /** Whether it takes more than one statement. */
  get hasCollections(): boolean {
    return typeof this.#reading === "string" && (this.select.plan?.collections.length ?? 0) > 0;
  }

  list(): Promise<unknown[]> {
    return this.#run(same, same);
  }

  one(): Promise<unknown> {
    return this.#run((entities) => entities[0] ?? null, atMostOne);
  }

  /** Reads the rows of the root's select, when there are no collections. */
  read(result: Result, firstIndex = 0): unknown[] | Promise<unknown[]> {
    const { plan, state } = this.select;
    const reading = this.#reading;
    const { reader } = state.backend.executor.engine;
    if (typeof reading === "object") {
      const raw = plan === undefined || READS_ROWS in reading.type;
      return reader.list(raw ? result : this.#flattened(plan, result), reading.type, firstIndex);
    }
    if (plan === undefined) return reader.list(result, undefined);
    return this.#withFields(plan, plan.read(result, state.backend.encoder).entities, result);
  }

  #run<T>(finish: (entities: unknown[]) => T, check: (result: Result) => Result): Promise<T> {
    const { select } = this;
    const { backend, supplied, lock } = select.state;
    select.checkLock();
    const roots = select.rows();
    if (!this.hasCollections) {
      return backend.run(roots, "rows", (result) => {
        const read = this.read(check(result));
        return read instanceof Promise ? read.then(finish) : finish(read);
      });
    }
    const plan = select.plan as ReadPlan;
    return backend.snapshot(async (inside) => {
      const result = await inside.run(roots, "rows", check);
      return finish(this.#withFields(plan, await loadGraph({ backend: inside, supplied, lock }, plan, result), result));
    });
  }

  #withFields(plan: ReadPlan, entities: object[], { rows }: Result): object[] {
    this.select.state.fields?.forEach(({ alias }, field) => {
      const cell = plan.cells.length + field;
      for (const [at, entity] of entities.entries()) (entity as Row)[alias] = rows[at]?.[cell];
    });
    return entities;
  }

  /** The result with the properties' values, and columns named for them: `artist.name` is `artistName`. */
  #flattened(plan: ReadPlan, result: Result): Result {
    const { backend, fields = [] } = this.select.state;
    const cells = plan.cells.flatMap(({ shown }, index) => {
      if (shown === undefined) return [];
      const name = shown.path.join(".").replace(/\.(.)/gu, (_, letter: string) => letter.toUpperCase());
      const convert = decoderOf(shown.property, result.columns[index], backend.encoder);
      return { index, name, convert };
    });
    // `artistId` and `artist.id` are one value.
    const distinct = cells.filter(({ name }, at) => cells.findIndex((cell) => cell.name === name) === at);
    const added = fields.map(({ alias }, at) => ({ index: plan.cells.length + at, name: alias, convert: undefined }));
    const all = [...distinct, ...added];
    const columns = all.map(({ index, name }): Column => ({ name, json: result.columns[index]?.json }));
    const rows = result.rows.map((row) =>
      all.map(({ index, convert }) =>
        convert === undefined || row[index] === null ? row[index] : convert(row[index]),
      ),
    );
    return { columns, rows, count: 0 };
  }
}

function same<T>(value: T): T {
  return value;
}

function atMostOne(result: Result): Result {
  if (result.rows.length <= 1) return result;
  throw new IncorrectResultSizeError(`expected at most one row, but the result has ${result.rows.length}`);
}
