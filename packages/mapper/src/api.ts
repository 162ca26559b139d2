// What users get from `quern`. Everything here is promised for every later release.
export { Call, Delete, Execute, Insert, Query, QueryOne, QueryPage, Update } from "./declaration/annotations.ts";
export { defineMapper } from "./declaration/define-mapper.ts";
export type { MapperDefinition, MapperMixin } from "./declaration/mapper-definition.ts";
export { refMapper } from "./declaration/ref-mapper.ts";
export { Session, type SessionOptions } from "./session.ts";
