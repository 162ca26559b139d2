import {
  BadGrammarError,
  ConcurrencyError,
  ConnectionError,
  DataAccessError,
  DataIntegrityError,
  DuplicateKeyError,
  IllegalTransactionStateError,
} from "@quern/core";

type Kind = readonly [number: number, name: string, type: typeof DataAccessError, message?: RegExp];

const GENERIC: Kind = [1, "ERROR", BadGrammarError, /^no such |syntax error|has no column|^ambiguous |values were/];
const RAISED: Kind = [1811, "CONSTRAINT_TRIGGER", DataIntegrityError];

// `@photostructure/sqlite` gives no result code for a failure while it reads rows, so each kind has its message too.
const KINDS: readonly Kind[] = [
  GENERIC,
  RAISED,
  [5, "BUSY", ConcurrencyError, /^database is locked/],
  [6, "LOCKED", ConcurrencyError, /^database (table|schema) is locked/],
  [7, "NOMEM", DataAccessError, /^out of memory/],
  [8, "READONLY", IllegalTransactionStateError, /^attempt to write a readonly/],
  [10, "IOERR", DataAccessError, /^disk I\/O error/],
  [11, "CORRUPT", DataAccessError, /^database disk image is malformed|^malformed database schema/],
  [13, "FULL", DataAccessError, /^database or disk is full/],
  [14, "CANTOPEN", ConnectionError, /^unable to open database/],
  [18, "TOOBIG", DataIntegrityError, /^string or blob too big/],
  [19, "CONSTRAINT", DataIntegrityError, /^constraint failed/],
  [20, "MISMATCH", DataIntegrityError, /^datatype mismatch/],
  [26, "NOTADB", ConnectionError, /^file is not a database/],
  [275, "CONSTRAINT_CHECK", DataIntegrityError, /^CHECK constraint failed/],
  [517, "BUSY_SNAPSHOT", ConcurrencyError],
  [787, "CONSTRAINT_FOREIGNKEY", DataIntegrityError, /^FOREIGN KEY constraint failed/],
  [1299, "CONSTRAINT_NOTNULL", DataIntegrityError, /^NOT NULL constraint failed/],
  [1555, "CONSTRAINT_PRIMARYKEY", DuplicateKeyError],
  [2067, "CONSTRAINT_UNIQUE", DuplicateKeyError, /^UNIQUE constraint failed/],
  [2579, "CONSTRAINT_ROWID", DuplicateKeyError],
  [3091, "CONSTRAINT_DATATYPE", DataIntegrityError, /^cannot store \w+ value in/],
];

const BAD_DATA = /^(malformed JSON|integer overflow|JSON cannot hold)/;
const BAD_STATE = /within a transaction|no transaction is active|inside a transaction|^no such savepoint/;

interface NativeError extends Error {
  readonly code?: string;
  readonly errcode?: number;
  readonly sqliteExtendedCode?: number;
}

/** `writing` says that the statement changes rows, so that a message of no known kind is a trigger's `raise`. */
export function translateError(error: unknown, writing = false): DataAccessError {
  if (error instanceof DataAccessError) return error;
  const cause = error as NativeError;
  const { message } = cause;
  const number = cause.sqliteExtendedCode || cause.errcode;
  const kind = number ? kindOfNumber(number) : kindOfMessage(cause, writing);
  if (kind === undefined) return new DataAccessError(message, { cause, code: number ? `SQLITE_${number}` : undefined });

  let type = kind[2];
  if (kind === GENERIC && BAD_DATA.test(message)) type = DataIntegrityError;
  if (kind === GENERIC && BAD_STATE.test(message)) type = IllegalTransactionStateError;
  return new type(message, { cause, code: `SQLITE_${kind[1]}` });
}

/** Whether another connection's lock was in the way. Nothing was changed, and trying again later may work. */
export function isBusy(error: unknown): boolean {
  return error instanceof ConcurrencyError && error.code === "SQLITE_BUSY";
}

function kindOfNumber(number: number): Kind | undefined {
  return KINDS.find((kind) => kind[0] === number) ?? KINDS.find((kind) => kind[0] === (number & 255));
}

function kindOfMessage({ code, message }: NativeError, writing: boolean): Kind | undefined {
  if (code !== "ERR_SQLITE_ERROR") return undefined;
  return KINDS.find((kind) => kind[3]?.test(message)) ?? (writing && !BAD_DATA.test(message) ? RAISED : GENERIC);
}
