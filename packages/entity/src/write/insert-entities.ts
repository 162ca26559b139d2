import { identityOf } from "../graph/identity.ts";
import { encodeValue } from "../model/column-values.ts";
import type { EntityModel } from "../model/entity-model.ts";
import { type ColumnProperty, valueIn } from "../model/property.ts";
import { generateKeys, lacks, serverGenerated, writeKeysBack } from "./generate-keys.ts";
import type { Writing } from "./journal.ts";
import { checkEntity, type Pointer, RowEncoder, type Values } from "./row-encoder.ts";
import { type DuplicateStrategy, TableInsert } from "./table-insert.ts";

/** How many entities are encoded and held at a time. */
const CHUNK = 10_000;

export interface InsertOptions {
  readonly strategy?: DuplicateStrategy;
  readonly pointers?: ReadonlyMap<object, readonly Pointer[]>;
}

interface Pending {
  readonly entity: object;
  readonly values: Values;
  /** The server is to make its key. */
  readonly keyless: boolean;
}

/** Inserts entities in their order, each as its own class, and gives them their keys. The caller makes it atomic. */
export async function insertEntities(
  writing: Writing,
  model: EntityModel,
  entities: readonly object[],
  options: InsertOptions = {},
): Promise<number> {
  for (const entity of entities) checkEntity(model, entity);
  let count = 0;
  const sameClass = (run: object[], next: object): boolean =>
    run.length < CHUNK && model.modelFor(run[0] as object) === model.modelFor(next);
  for (const run of runsOf(entities, sameClass)) {
    count += await new ClassInsert(writing, model.modelFor(run[0] as object), options).run(run);
  }
  return count;
}

class ClassInsert {
  readonly #writing: Writing;
  readonly #model: EntityModel;
  readonly #strategy: DuplicateStrategy;
  readonly #pointers: InsertOptions["pointers"];
  readonly #encoder: RowEncoder;
  readonly #generated: ColumnProperty | undefined;

  constructor(writing: Writing, model: EntityModel, { strategy = "into", pointers }: InsertOptions) {
    this.#writing = writing;
    this.#model = model;
    this.#strategy = strategy;
    this.#pointers = pointers;
    this.#encoder = new RowEncoder(model, "insert", writing.backend.encoder, writing.journal);
    this.#generated = serverGenerated(model);
  }

  async run(entities: readonly object[]): Promise<number> {
    await generateKeys(this.#writing, this.#model, entities);
    const rows = entities.map((entity) => this.#encode(entity));
    let count = 0;
    for (const run of runsOf(rows, this.#sharesStatement())) count += await this.#insert(run);
    return count;
  }

  #encode(entity: object): Pending {
    const { version } = this.#model;
    const generated = this.#generated;
    const values = this.#encoder.encode(entity, this.#pointers?.get(entity));
    if (version !== undefined) {
      const place = this.#encoder.placeOf({ ...version, property: version });
      if (!valueIn(entity, version) || values[place] === undefined) values[place] = firstVersion(version);
    }
    const keyless = generated !== undefined && (generated.spec.insert === false || lacks(entity, generated));
    if (keyless && generated.spec.insertTemplate?.includes("?") !== false)
      values[this.#encoder.placeOf(generated)] = undefined;
    return { entity, values, keyless };
  }

  /** Tells whether a row can go into the same statements as those before it. */
  #sharesStatement(): (run: Pending[], next: Pending) => boolean {
    const model = this.#model;
    const strategy = this.#strategy;
    const mixes = this.#writing.backend.rules.insert.defaultValue !== undefined && strategy !== "update";
    const { columns } = this.#encoder;
    const places = strategy === "update" ? model.keys.map((key) => this.#encoder.placeOf(key)) : [];
    const identity = ({ values }: Pending): unknown => identityOf(places.map((at) => values[at]));
    const seen = new Set<unknown>();
    return (run, next) => {
      const last = run.at(-1) as Pending;
      if (last.keyless !== next.keyless) return false;
      // When some rows are skipped, nothing tells which keys, or which rows of the other tables, belong to the rest.
      if (strategy === "ignore" && (next.keyless || model.tables.length > 1)) return false;
      if (strategy === "update" && !next.keyless) {
        // One statement cannot update a row twice.
        if (run.length === 1) seen.clear();
        if (seen.add(identity(last)).has(identity(next))) return false;
      }
      return mixes || columns.every((_, at) => (last.values[at] === undefined) === (next.values[at] === undefined));
    };
  }

  async #insert(run: readonly Pending[]): Promise<number> {
    const model = this.#model;
    const generated = run[0]?.keyless ? this.#generated : undefined;
    // A row without a key has no duplicate to update.
    const strategy = this.#strategy === "update" && generated?.spec.primary ? "into" : this.#strategy;
    const rows = run.map(({ values }) => values);
    let count = 0;
    for (const table of model.tables) {
      const first = table === model.tables[0];
      for (const key of first ? [] : model.keys) {
        const place = this.#encoder.placeOf({ table, column: key.column });
        for (const { entity, values } of run)
          values[place] = encodeValue(key, valueIn(entity, key), this.#writing.backend.encoder);
      }
      const own = generated?.table === table ? generated : undefined;
      const insert = new TableInsert(this.#writing, model, table, this.#encoder, first ? strategy : "into");
      const result = await insert.run(rows, own);
      if (first) count = result.count;
      if (count === 0) break;
      if (own !== undefined)
        writeKeysBack(
          this.#writing,
          own,
          run.map(({ entity }) => entity),
          result.keys,
        );
    }
    const { version } = model;
    // Where some were skipped, nothing tells which.
    if (version !== undefined && count === run.length) {
      for (const { entity } of run)
        this.#writing.journal.setVersion(entity, version, valueIn(entity, version) || firstVersion(version));
    }
    return count;
  }
}

function firstVersion({ valueType }: ColumnProperty): number | bigint {
  return valueType === BigInt ? 1n : 1;
}

/** Splits a list where an item does not fit the run before it. */
function runsOf<T>(items: readonly T[], fits: (run: T[], next: T) => boolean): T[][] {
  const runs: T[][] = [];
  for (const item of items) {
    const run = runs.at(-1);
    if (run !== undefined && fits(run, item)) run.push(item);
    else runs.push([item]);
  }
  return runs;
}
