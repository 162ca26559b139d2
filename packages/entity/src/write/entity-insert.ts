import { ParameterError } from "@quern/core";
import type { EntityModel } from "../model/entity-model.ts";
import type { Sample } from "../query/paths.ts";
import type { Backend } from "../sql/backend.ts";
import { type Supplied, withSchema } from "../sql/draft.ts";
import { checkedRecord } from "./checked-record.ts";
import { insertEntities } from "./insert-entities.ts";
import { Journal } from "./journal.ts";
import type { DuplicateStrategy } from "./table-insert.ts";
import { upsertEntities } from "./upsert-entities.ts";

/** The lists that were applied, the last first, so that adding one copies nothing. */
interface Applied {
  readonly entities: readonly object[];
  readonly before: Applied | undefined;
}

interface InsertState {
  readonly backend: Backend;
  readonly model: EntityModel;
  readonly supplied: Supplied;
  readonly strategy?: DuplicateStrategy;
  readonly applied?: Applied;
}

/** An insert of any number of entities, all or nothing. Each method gives a new builder. */
export class EntityInsert<T> {
  readonly #state: InsertState;

  /** @internal */
  constructor(state: InsertState) {
    this.#state = state;
  }

  /** Entities, or arrays of them. What is `undefined` gets the column's default, and generated keys are written back. */
  applyEntity(...entities: (Sample<T> | readonly Sample<T>[])[]): EntityInsert<T> {
    const applied = { entities: entities.flat() as object[], before: this.#state.applied };
    return new EntityInsert({ ...this.#state, applied });
  }

  /** Objects or Maps, keyed by property or by column. An unknown key is an error, and nothing is written back. */
  applyMap(...maps: (object | readonly object[])[]): EntityInsert<T> {
    return this.applyEntity(maps.flat().map((map) => checkedRecord(this.#state.model, map) as Sample<T>));
  }

  /** `"into"` fails on a duplicate, `"ignore"` skips it, and `"update"` overwrites the row that has the same key. */
  onDuplicateStrategy(strategy: DuplicateStrategy): EntityInsert<T> {
    if (!["into", "ignore", "update"].includes(strategy))
      throw new ParameterError('the strategy is "into", "ignore" or "update"');
    return new EntityInsert({ ...this.#state, strategy });
  }

  /** The schema of every table that names none. */
  schema(name: string): EntityInsert<T> {
    return new EntityInsert({ ...this.#state, supplied: withSchema(this.#state.supplied, name) });
  }

  /** Inserts, and gives the number of entities that were inserted or updated. */
  async executeSumResult(): Promise<number> {
    const { model, strategy } = this.#state;
    const lists: (readonly object[])[] = [];
    for (let applied = this.#state.applied; applied !== undefined; applied = applied.before)
      lists.push(applied.entities);
    const entities = lists.reverse().flat();
    const several = entities.length > 1 || model.family.some(({ tables }) => tables.length > 1);
    return await Journal.run(this.#state, several, (writing) =>
      strategy === "update"
        ? upsertEntities(writing, model, entities)
        : insertEntities(writing, model, entities, { strategy }),
    );
  }
}
