// What users get from `quern`. Everything here is promised for every later release.
export { GroupBy, Join, OrderBy, SubClasses, Table, With } from "./annotations/class-annotations.ts";
export { defineEntity } from "./annotations/define-entity.ts";
export {
  ArrayColumn,
  CalculatedColumn,
  Column,
  Embedded,
  FieldName,
  Id,
  Ignore,
  JoinCondition,
  JoinCustomCondition,
  Link,
  MappedCollection,
  Other,
  Primary,
  Select,
  Temporal,
  Transient,
  Version,
} from "./annotations/field-annotations.ts";
export { useTypeORM } from "./annotations/use-typeorm.ts";
export { LambdaTemplate } from "./lambda-template.ts";
export { BaseMapper } from "./mapper/base-mapper.ts";
export { Session } from "./mapper/session.ts";
export type { Conditions } from "./query/conditions.ts";
export type { EntityQuery } from "./query/entity-query.ts";
export type { Sample } from "./query/paths.ts";
export { SchemaGenerator } from "./schema/schema-generator.ts";
export type { EntityInsert } from "./write/entity-insert.ts";
export type { EntityUpdate } from "./write/entity-update.ts";
export type { EntityDelete } from "./write/row-change.ts";
