import {
  BadGrammarError,
  ConcurrencyError,
  ConnectionError,
  DataAccessError,
  DataIntegrityError,
  DuplicateKeyError,
  type ErrorDetails,
  IllegalTransactionStateError,
  QueryTimeoutError,
  UnsupportedOperationError,
} from "@quern/core";
import { postgresDialect } from "../sql/postgres-dialect.ts";
import type { ServerError } from "../wire/exchange.ts";

type ErrorClass = new (message: string, details: ErrorDetails) => DataAccessError;

/** By SQLSTATE, or else by its first two characters. */
const CLASSES: Readonly<Record<string, ErrorClass>> = {
  "0A": UnsupportedOperationError,
  "21": DataIntegrityError,
  "22": DataIntegrityError,
  "23": DataIntegrityError,
  "23505": DuplicateKeyError,
  "25": IllegalTransactionStateError,
  "2D": IllegalTransactionStateError,
  "3B": IllegalTransactionStateError,
  "3D": BadGrammarError,
  "3F": BadGrammarError,
  "40001": ConcurrencyError,
  "40P01": ConcurrencyError,
  "42": BadGrammarError,
  "44": DataIntegrityError,
  "55P03": ConcurrencyError,
  "57014": QueryTimeoutError,
};

const ADVICE: Readonly<Record<string, string>> = {
  "25P02": "roll back, or run what may fail in a NESTED transaction",
  "26000": "behind a pooler in transaction mode, set prepare: false",
};

/** Translates an error after which the connection still works. `text` is the statement that caused it. */
export function translateError(cause: ServerError, text = ""): DataAccessError {
  hidePasswords(cause, text);
  const { code = "", message } = cause;
  if (isChangedResult(cause)) {
    const problem = "another session changed a table that this prepared statement reads; run the transaction again";
    return new ConcurrencyError(problem, { cause, code });
  }
  const Class = CLASSES[code] ?? CLASSES[code.slice(0, 2)] ?? DataAccessError;
  const advice = ADVICE[code] ?? cause.hint;
  return new Class(advice ? `${message}; ${advice}` : message, { cause, code });
}

export function connectionLost(cause: ServerError): ConnectionError {
  return new ConnectionError(`the connection to PostgreSQL was lost: ${cause.message}`, { cause, code: cause.code });
}

export function isChangedResult({ code, routine }: ServerError): boolean {
  return code === "0A000" && routine === "RevalidateCachedQuery";
}

/** The server quotes the statement in its errors: the word where the syntax broke, or a line of a function. */
function hidePasswords(error: ServerError, text: string): void {
  const { redact } = postgresDialect;
  if (error.where) error.where = redact(error.where);
  if (error.internalQuery) error.internalQuery = redact(error.internalQuery);
  if (error.code !== "42601" || redact(text) === text) return;
  error.message = error.message.replace(/'.*/s, "'***'\"");
  error.stack = `${error.name}: ${error.message}`;
}
