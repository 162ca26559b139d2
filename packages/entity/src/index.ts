// What the other workspaces build on. Only `api.ts` is published.
export { type EntityClass, LambdaTemplate } from "./lambda-template.ts";
export { decoderOf, encodeValue } from "./model/column-values.ts";
export { EntityModel } from "./model/entity-model.ts";
export type { Link } from "./model/link.ts";
export { type ColumnProperty, leavesOf, type Property, valueIn } from "./model/property.ts";
export { type PropertyPath, resolveColumn, resolvePath } from "./model/property-path.ts";
export type { Conditions, Group } from "./query/conditions.ts";
export { EntityQuery } from "./query/entity-query.ts";
export { Fetch } from "./query/fetch.ts";
export type { Path } from "./query/paths.ts";
export { type Condition, escapeLike, isNull, Predicates, sortable } from "./query/predicates.ts";
export { type QueryState, Select, type Term } from "./query/select.ts";
export { Backend, type EntitySource } from "./sql/backend.ts";
export { clause, joined, written } from "./sql/phrase.ts";
export type { Source } from "./sql/source.ts";
