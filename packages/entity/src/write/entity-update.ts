import { NO_ARGUMENTS, ParameterError, type Phrase, Sql } from "@quern/core";
import { valueIn } from "../model/property.ts";
import { resolvePath } from "../model/property-path.ts";
import type { Assignable, OwnPath, Sample } from "../query/paths.ts";
import { bindFragment, resolveFragment } from "../sql/fragment.ts";
import type { Source } from "../sql/source.ts";
import { type Assignment, updateRows } from "./change-rows.ts";
import { checkedRecord } from "./checked-record.ts";
import { Journal } from "./journal.ts";
import { type ChangeState, RowChange } from "./row-change.ts";
import { storedValue } from "./row-encoder.ts";
import {
  assignment,
  assignmentsOf,
  checkFresh,
  nextVersion,
  standingAssignments,
  versionCondition,
} from "./update-entity.ts";

/** An update of the rows that meet its conditions. It raises their versions. */
export class EntityUpdate<T> extends RowChange<T> {
  /** Sets a column, an embedded object or a to-one link. A value may be SQL: sql`{balance} - ${amount}`. */
  updateTo<P extends string>(path: OwnPath<T, P>, value: Assignable<T, P> | Sql): this {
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
    const scale = spec.typeHandler === undefined ? property.columnType?.scale : undefined;
    const computed = (row: Source): Phrase => {
      const result = ["(", resolveFragment(fragment, (name) => row.reference(name)), ")"];
      return (scale !== undefined && backend.rules.withScale?.(result, scale)) || result;
    };
    return this.#setting([{ ref, value: computed }]);
  }

  /** Sets what is not `undefined` in the sample, except the key. Its version, if it has one, must be the stored one, and is raised. */
  updateBySample(sample: Sample<T>): this {
    const { model, backend } = this.state;
    const record = model.type !== undefined && sample instanceof model.type ? sample : checkedRecord(model, sample);
    const next = this.#setting(assignmentsOf(model, record, backend.encoder));
    if (model.version === undefined || valueIn(record, model.version) === undefined) return next;
    const condition = versionCondition(model, record, backend.encoder);
    return next.derive<ChangeState>({
      version: { condition, sample, next: nextVersion(valueIn(record, model.version)) },
    });
  }

  /** Updates, and gives the number of entities that matched, whether or not they changed. */
  async doUpdate(): Promise<number> {
    const { model, assignments = [], version } = this.state;
    const rows = this.rows("update");
    if (assignments.length === 0)
      throw new ParameterError(`this update of ${model.name} sets nothing; call updateTo or updateBySample`);
    const all = [...standingAssignments(model), ...assignments];
    const property = model.version;
    if (version === undefined || property === undefined) return await updateRows(rows, all);
    return await Journal.run(rows, false, async ({ journal }) => {
      const count = checkFresh(model, await updateRows(rows, all));
      const raised = !assignments.some(({ ref }) => ref.property === property);
      if (raised && valueIn(version.sample, property) !== undefined)
        journal.setVersion(version.sample, property, version.next);
      return count;
    });
  }

  #setting(assignments: readonly Assignment[]): this {
    return this.derive<ChangeState>({ assignments: [...(this.state.assignments ?? []), ...assignments] });
  }
}
