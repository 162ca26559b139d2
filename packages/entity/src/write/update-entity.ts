import { type BoundValue, ConcurrencyError, ParameterError, type ValueEncoder } from "@quern/core";
import type { EntityModel } from "../model/entity-model.ts";
import { type ColumnProperty, type ColumnRef, valueIn } from "../model/property.ts";
import { keyCondition, keyValues } from "../query/key-condition.ts";
import { type Condition, Predicates } from "../query/predicates.ts";
import { type Assignment, deleteRows, type Rows, selectColumns, updateRows } from "./change-rows.ts";
import type { Journal, Writing } from "./journal.ts";
import { checkEntity, type Pointer, RowEncoder } from "./row-encoder.ts";

/** Sets a column to a value, through its template. */
export function assignment(ref: ColumnRef, value: BoundValue): Assignment {
  const { spec, label = "" } = ref.property ?? {};
  const template = spec?.setValueTemplate;
  return {
    ref,
    value: (row) => (template === undefined ? { value } : row.declared(template, label, ref.table, { value })),
  };
}

/** What an entity or a sample sets: all that is not `undefined`, but for its key and its version. */
export function assignmentsOf(
  model: EntityModel,
  entity: object,
  encoder: ValueEncoder,
  journal?: Journal,
  pointers?: readonly Pointer[],
): Assignment[] {
  const row = new RowEncoder(model, "update", encoder, journal);
  return row.encode(entity, pointers).flatMap((value, at) => {
    const ref = row.columns[at] as ColumnRef;
    const fixed = ref.property?.spec.primary || ref.property?.spec.version;
    return value === undefined || fixed ? [] : assignment(ref, value);
  });
}

/** What every update sets unless it says otherwise: the next version, and the templates that take no value. */
export function standingAssignments({ version, columns }: EntityModel): Assignment[] {
  const constant = columns.filter(
    ({ spec }) => spec.update !== false && spec.setValueTemplate?.includes("?") === false,
  );
  const assignments = constant.map((property) => assignment({ ...property, property }, null));
  return version
    ? [...assignments, { ref: version, value: (row) => `coalesce(${row.column(version)}, 0) + 1` }]
    : assignments;
}

/** Updates an entity's row by its key. If it has a version, that must be the stored one, and is then raised. */
export function updateEntity(
  writing: Writing,
  base: EntityModel,
  entity: object,
  pointers?: readonly Pointer[],
): Promise<number> {
  return update(writing, base.modelFor(entity), entity, pointers, true);
}

/** As `updateEntity`, but an entity whose version is `undefined` is written without the check. */
export function overwriteEntity(
  writing: Writing,
  base: EntityModel,
  entity: object,
  pointers?: readonly Pointer[],
): Promise<number> {
  const model = base.modelFor(entity);
  return update(
    writing,
    model,
    entity,
    pointers,
    model.version !== undefined && valueIn(entity, model.version) !== undefined,
  );
}

async function update(
  writing: Writing,
  model: EntityModel,
  entity: object,
  pointers: readonly Pointer[] | undefined,
  checked: boolean,
): Promise<number> {
  const { backend, journal } = writing;
  const own = assignmentsOf(model, entity, backend.encoder, journal, pointers);
  const assignments = [...standingAssignments(model), ...own];
  const rows = rowOf(writing, model, entity, checked);
  if (assignments.length === 0) return (await selectColumns(rows, (root) => root.keys)).length;
  const count = await updateRows(rows, assignments);
  if (!checked || model.version === undefined) return count;
  checkFresh(model, count);
  journal.setVersion(entity, model.version, nextVersion(valueIn(entity, model.version)));
  return count;
}

export function nextVersion(version: unknown): number | bigint {
  return typeof version === "bigint" ? version + 1n : Number(version) + 1;
}

/** Deletes an entity's row by its key and, if it has one, its version. */
export async function deleteEntity(
  writing: Omit<Writing, "journal">,
  model: EntityModel,
  entity: object,
): Promise<number> {
  checkEntity(model, entity);
  return checkFresh(model, await deleteRows(rowOf(writing, model, entity)));
}

export function versionCondition(model: EntityModel, entity: object, encoder: ValueEncoder): Condition {
  const version = model.version as ColumnProperty;
  const value = valueIn(entity, version);
  if (value !== undefined) return new Predicates(model, encoder).equals(version.path.join("."), value, false);
  throw new ParameterError(`${version.label} is undefined, so nothing could tell a lost update; read the entity first`);
}

export function checkFresh(model: EntityModel, count: number): number {
  if (count > 0 || model.version === undefined) return count;
  throw new ConcurrencyError(`the ${model.name} was changed or deleted since it was read; read it again`);
}

function rowOf(
  { backend, supplied }: Omit<Writing, "journal">,
  model: EntityModel,
  entity: object,
  checked = true,
): Rows {
  const key = model.requireKey("writing one entity").map((property) => valueIn(entity, property));
  const conditions = [keyCondition([keyValues(model, key, backend.encoder)])];
  if (checked && model.version !== undefined) conditions.push(versionCondition(model, entity, backend.encoder));
  return { backend, supplied, model, conditions };
}
