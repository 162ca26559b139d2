import {
  BadGrammarError,
  ConcurrencyError,
  ConnectionError,
  DataAccessError,
  DataIntegrityError,
  DuplicateKeyError,
  IllegalTransactionStateError,
  QueryTimeoutError,
  UnsupportedOperationError,
} from "@quern/core";
import { mysqlDialect } from "../language/mysql-dialect.ts";

interface ClientError extends Error {
  code?: string;
  errno?: number;
  sqlState?: string;
  sqlMessage?: string;
  sql?: string;
  fatal?: boolean;
}

type ErrorClass = typeof DataAccessError;

const BY_NUMBER: readonly (readonly [ErrorClass, readonly number[]])[] = [
  [DuplicateKeyError, [1022, 1062, 1169, 1586]],
  // No default, truncated, a wrong value, an invalid string, invalid JSON, a failed check.
  [DataIntegrityError, [1265, 1292, 1300, 1364, 1366, 1369, 1411, 1525, 1526, 3140, 3141, 3819, 3988]],
  // A row changed since the snapshot, a lock wait timeout, a deadlock, `nowait`.
  [ConcurrencyError, [1020, 1205, 1213, 3572]],
  [QueryTimeoutError, [1317, 1969, 3024]],
  [IllegalTransactionStateError, [1179, 1192, 1290, 1792, 1836]],
  // An ambiguous column, a misplaced aggregate, an unknown variable, mixed collations or types, and their like.
  [BadGrammarError, [1052, 1093, 1096, 1111, 1193, 1221, 1267, 1270, 1271, 1327, 4078]],
  [UnsupportedOperationError, [1148, 1295, 3948, 4166]],
  // The server does not know whether the commit went through.
  [ConnectionError, [1180]],
];

const BY_STATE = new Map<string, ErrorClass>([
  ["21", BadGrammarError],
  ["22", DataIntegrityError],
  ["23", DataIntegrityError],
  ["25", IllegalTransactionStateError],
  ["3D", BadGrammarError],
  ["40", ConcurrencyError],
  ["42", BadGrammarError],
]);

/** mysql2 names every error as MySQL does, and MariaDB gives these numbers other meanings. */
const MARIADB_CODES = new Map([
  [1927, "ER_CONNECTION_KILLED"],
  [1969, "ER_STATEMENT_TIMEOUT"],
]);

const FATAL_NUMBERS = new Set([1053, 1927, 4031]);
const ACCESS_DENIED = new Set([1044, 1142, 1143, 1227, 1370]);

/** Whether the connection is gone with this error. */
export function isFatal(error: ClientError): boolean {
  return error.fatal === true || FATAL_NUMBERS.has(error.errno ?? 0) || error.sqlState?.startsWith("08") === true;
}

export function connectionLost(cause: ClientError): ConnectionError {
  delete cause.sql;
  return new ConnectionError(`the connection was lost: ${cause.message}`, { cause, code: codeOf(cause) });
}

export function translateError(cause: ClientError, sql: string): DataAccessError {
  delete cause.sql;
  if (cause.errno === 1064 && mysqlDialect.redact(sql) !== sql) hideQuotedText(cause);
  const type = classOf(cause);
  const hint = cause.errno === 1295 ? "; it takes no parameters, so write it out in full" : "";
  return new type(cause.message + hint, { cause, code: codeOf(cause) });
}

/** The server's number for an error that `translateError` made. */
export function errorNumber(error: unknown): number | undefined {
  return ((error as Error).cause as ClientError | undefined)?.errno;
}

function classOf({ errno = 0, sqlState = "" }: ClientError): ErrorClass {
  if (ACCESS_DENIED.has(errno)) return DataAccessError;
  const listed = BY_NUMBER.find(([, numbers]) => numbers.includes(errno));
  return listed?.[0] ?? BY_STATE.get(sqlState.slice(0, 2)) ?? DataAccessError;
}

function codeOf({ code, errno, sqlState }: ClientError): string | undefined {
  if (errno === 4025 && sqlState === "23000") return "ER_CONSTRAINT_FAILED";
  return MARIADB_CODES.get(errno ?? 0) ?? code ?? errno?.toString();
}

/** A syntax error quotes the statement from any point on, which may be in the middle of a password. */
function hideQuotedText(error: ClientError): void {
  const message = error.message.replace(/ '.*'/s, " '***'");
  error.stack = error.stack?.replace(error.message, () => message);
  error.message = error.sqlMessage = message;
}
