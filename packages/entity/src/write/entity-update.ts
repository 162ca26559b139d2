import { NO_ARGUMENTS, ParameterError, Sql } from "@quern/core";
import { valueIn } from "../model/property.ts";
import { resolvePath } from "../model/property-path.ts";
import type { Operand, Path, Sample } from "../query/paths.ts";
import { bindFragment, resolveFragment } from "../sql/fragment.ts";
import { type Assignment, updateRows } from "./change-rows.ts";
import { checkedRecord } from "./checked-record.ts";
import { type ChangeState, RowChange } from "./row-change.ts";
import { storedValue } from "./row-encoder.ts";
import { assignment, assignmentsOf, checkFresh, standingAssignments, versionCondition } from "./update-entity.ts";

/** An update of the rows that meet its conditions. It raises their versions. */
export class EntityUpdate<T> extends RowChange<T> {
  /** Sets a column, an embedded object or a to-one link. A value may be SQL: sql`{balance} - ${amount}`. */
  updateTo<P extends string>(path: Path<T, P>, value: Operand<T, P> | null | Sql): this {
    const { model, backend } = this.state;
    const { links, property } = resolvePath(model, path);
    const { label, spec } = property;
    if (value === undefined) throw new ParameterError(`${label}: the value is undefined; pass null if that is meant`);
    const foreign = links.length > 0 || (property.kind === "link" && property.join.holder !== "owner");
    if (
      foreign ||
      spec.calculated !== undefined ||
      spec.update === false ||
      (spec.primary && model.tables.length > 1)
    ) {
      throw new ParameterError(`an update of ${model.name} cannot set ${label}`);
    }
    if (property.kind !== "column")
      return this.#setting(assignmentsOf(model, checkedRecord(model, { [path]: value }), backend.encoder));
    const ref = { ...property, property };
    if (!(value instanceof Sql)) return this.#setting([assignment(ref, storedValue(property, value, backend.encoder))]);
    const fragment = bindFragment(backend.executor.engine.compiler, value, NO_ARGUMENTS);
    return this.#setting([
      { ref, value: (row) => ["(", resolveFragment(fragment, (name) => row.reference(name)), ")"] },
    ]);
  }

  /** Sets what is not `undefined` in the sample, except the key. Its version, if it has one, must be the stored one. */
  updateBySample(sample: Sample<T>): this {
    const { model, backend } = this.state;
    const record = model.type !== undefined && sample instanceof model.type ? sample : checkedRecord(model, sample);
    const next = this.#setting(assignmentsOf(model, record, backend.encoder));
    if (model.version === undefined || valueIn(record, model.version) === undefined) return next;
    return next.derive<ChangeState>({ version: versionCondition(model, record, backend.encoder) });
  }

  /** Updates, and gives the number of entities that matched, whether or not they changed. */
  async doUpdate(): Promise<number> {
    const { model, assignments = [], version } = this.state;
    const rows = this.rows("update");
    if (assignments.length === 0)
      throw new ParameterError(`this update of ${model.name} sets nothing; call updateTo or updateBySample`);
    const count = await updateRows(rows, [...standingAssignments(model), ...assignments]);
    return version === undefined ? count : checkFresh(model, count);
  }

  #setting(assignments: readonly Assignment[]): this {
    return this.derive<ChangeState>({ assignments: [...(this.state.assignments ?? []), ...assignments] });
  }
}
