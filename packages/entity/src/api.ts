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
export { LambdaTemplate } from "./lambda-template.ts";
export type { Conditions } from "./query/conditions.ts";
export type { EntityQuery } from "./query/entity-query.ts";
export type { Sample } from "./query/paths.ts";
