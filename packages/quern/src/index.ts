export type { Connection, DataSource, Sql } from "@quern/core";
export * from "@quern/core/api";
export * from "@quern/entity/api";
// The entity package's Session extends the mapper package's, and takes its name.
export { Session } from "@quern/entity/api";
export * from "@quern/mapper/api";
export { createDataSource } from "./create-data-source.ts";
