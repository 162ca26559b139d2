// What users get from `quern`. Everything here is promised for every later release.
export * from "./errors/errors.ts";
export type { TemplateSettings } from "./execution/settings.ts";
export type { StatementEvent } from "./execution/statement-events.ts";
export type { BulkInsertOptions } from "./jdbc/bulk-loader.ts";
export { type CallResult, type InsertResult, JdbcTemplate } from "./jdbc/jdbc-template.ts";
export { Page, type PageRequest, type PageResult } from "./jdbc/page.ts";
export type { PoolStats } from "./pool/connection-pool.ts";
export { Extractors, type ResultSetExtractor } from "./rows/extractors.ts";
export type { ResultSet, StatementResult } from "./rows/result-set.ts";
export type { ResultOf, ResultType, Row, RowMapper } from "./rows/result-type.ts";
export type { Rule } from "./rules/user-rule.ts";
export type { ScriptFileOptions, ScriptOptions, ScriptProgress, ScriptResult } from "./script/run-script.ts";
export type { DataSourceOptions } from "./source/data-source-options.ts";
export type { Arguments } from "./statement/arguments.ts";
export { raw, type Statement, sql } from "./statement/sql.ts";
export { TransactionManager } from "./transaction/transaction-manager.ts";
export { Isolation, Propagation, type TransactionOptions } from "./transaction/transaction-options.ts";
export type { TransactionStatus } from "./transaction/transaction-status.ts";
export { Transactional, type TransactionalOptions } from "./transaction/transactional.ts";
export {
  arrayOf,
  BinaryUuidTypeHandler,
  enumByCode,
  enumByName,
  JsonTypeHandler,
  json,
  UuidTypeHandler,
} from "./values/built-in-handlers.ts";
export { SqlArg } from "./values/sql-arg.ts";
export { BindTypeHandler, defineTypeHandler, type TypeHandler } from "./values/type-handler.ts";
