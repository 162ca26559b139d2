import { ParameterError } from "@quern/core";
import { type ConditionState, Conditions } from "../query/conditions.ts";
import type { Condition } from "../query/predicates.ts";
import { type Supplied, withSchema } from "../sql/draft.ts";
import { type Assignment, deleteRows, type Rows } from "./change-rows.ts";

export interface ChangeState extends ConditionState {
  readonly supplied: Supplied;
  readonly allowEmptyWhere?: boolean;
  readonly assignments?: readonly Assignment[];
  /** A sample that had a version: the condition on that, and the version that follows it. */
  readonly version?: { readonly condition: Condition; readonly sample: object; readonly next: number | bigint };
}

/** What an update and a delete share. */
export class RowChange<T> extends Conditions<T> {
  /** @internal */
  declare readonly state: ChangeState;

  /** Lets it run without a condition, on every row. */
  allowEmptyWhere(): this {
    return this.derive<ChangeState>({ allowEmptyWhere: true });
  }

  /** The schema of every table that names none. */
  schema(name: string): this {
    return this.derive<ChangeState>({ supplied: withSchema(this.state.supplied, name) });
  }

  /** @internal */
  protected rows(what: string): Rows {
    const { backend, supplied, model, where, allowEmptyWhere, version } = this.state;
    const { condition } = where;
    if (condition === undefined && !allowEmptyWhere && !backend.executor.settings.allowEmptyWhere) {
      throw new ParameterError(
        `this ${what} of ${model.name} has no condition; call allowEmptyWhere() to ${what} every row`,
      );
    }
    return {
      backend,
      supplied,
      model,
      conditions: [condition, version?.condition].filter((given) => given !== undefined),
    };
  }
}

export class EntityDelete<T> extends RowChange<T> {
  /** Deletes, and gives the number of entities. Collections are left to the database's foreign keys. */
  async doDelete(): Promise<number> {
    return await deleteRows(this.rows("delete"));
  }
}
