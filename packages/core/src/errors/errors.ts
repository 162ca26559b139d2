export interface ErrorDetails {
  /** The driver's own error, or the failure that led to this one. */
  cause?: unknown;
  /** The server's code: a SQLSTATE, `ER_DUP_ENTRY`, `SQLITE_BUSY`, `WRONGTYPE`. */
  code?: string;
  statement?: string;
  entry?: number;
}

/** The root of every error that Quern throws. A server fault with no closer class is thrown as this one. */
export class DataAccessError extends Error {
  override name = "DataAccessError";
  /** The server's code, if the fault came from the server. */
  declare code?: string;
  /** The statement that failed, without its values. */
  declare statement?: string;
  /** The entry of a batch or bulk insert that failed, counted from 0, where the server tells. */
  declare entry?: number;

  constructor(message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    if (details.code !== undefined) this.code = details.code;
    if (details.statement !== undefined) this.statement = details.statement;
    if (details.entry !== undefined) this.entry = details.entry;
  }
}

/** A URL, an option or a declaration is wrong, or a driver package is missing. */
export class ConfigurationError extends DataAccessError {
  override name = "ConfigurationError";
}

/** The server could not be reached, or the connection was lost. A write that was under way may have been stored. */
export class ConnectionError extends DataAccessError {
  override name = "ConnectionError";
}

/** No connection became free. Nothing was sent. */
export class PoolTimeoutError extends DataAccessError {
  override name = "PoolTimeoutError";
}

/** A statement or a transaction ran past its `timeoutMs`. */
export class QueryTimeoutError extends DataAccessError {
  override name = "QueryTimeoutError";
}

/** Quern could not read the statement. Nothing was sent. */
export class StatementSyntaxError extends DataAccessError {
  override name = "StatementSyntaxError";
  /** Counted from 1. */
  readonly line: number;
  /** Counted from 1. */
  readonly column: number;

  constructor(problem: string, at: { line: number; column: number }, details?: ErrorDetails) {
    super(`${problem} (line ${at.line}, column ${at.column})`, details);
    this.line = at.line;
    this.column = at.column;
  }
}

/** The server refused the statement: its syntax, an unknown name, a key of the wrong type. */
export class BadGrammarError extends DataAccessError {
  override name = "BadGrammarError";
}

/** The arguments do not fit the statement. Nothing was sent. */
export class ParameterError extends DataAccessError {
  override name = "ParameterError";
}

/** A value cannot become the type that was asked for without losing information. */
export class TypeConversionError extends DataAccessError {
  override name = "TypeConversionError";
}

/** The result has more rows or columns than the method can return. */
export class IncorrectResultSizeError extends DataAccessError {
  override name = "IncorrectResultSizeError";
}

/** A constraint, or a column's type or size, refused the data. */
export class DataIntegrityError extends DataAccessError {
  override name = "DataIntegrityError";
}

export class DuplicateKeyError extends DataIntegrityError {
  override name = "DuplicateKeyError";
}

/** Another transaction got in the way. Running the whole transaction again is safe. */
export class ConcurrencyError extends DataAccessError {
  override name = "ConcurrencyError";
}

export class IllegalTransactionStateError extends DataAccessError {
  override name = "IllegalTransactionStateError";
}

/** The work arrived after its transaction had ended, and was not run. */
export class TransactionClosedError extends IllegalTransactionStateError {
  override name = "TransactionClosedError";
}

/** A commit was asked for, but the transaction was rolled back: nothing was stored. */
export class UnexpectedRollbackError extends DataAccessError {
  override name = "UnexpectedRollbackError";
}

/** The commit was sent and its reply was lost: either all was stored or nothing. Look before trying again. */
export class CommitUnknownError extends DataAccessError {
  override name = "CommitUnknownError";
}

/** One statement of a transaction that was stored in part. */
export interface CommittedStatement {
  /** Its place among the transaction's writes, counted from 0. */
  readonly index: number;
  readonly statement: string;
  /** The server's reason, for one that failed. */
  readonly reason?: string;
}

/** Part of the transaction was stored, and the server cannot undo it. */
export class PartialCommitError extends DataAccessError {
  override name = "PartialCommitError";
  readonly applied: readonly CommittedStatement[];
  readonly failed: readonly CommittedStatement[];

  constructor(
    message: string,
    details: ErrorDetails & { applied?: readonly CommittedStatement[]; failed?: readonly CommittedStatement[] } = {},
  ) {
    super(message, details);
    this.applied = details.applied ?? [];
    this.failed = details.failed ?? [];
  }
}

/** A mapper, a mapper file or an entity is declared wrongly. */
export class MapperError extends DataAccessError {
  override name = "MapperError";
}

export class UnsupportedOperationError extends DataAccessError {
  override name = "UnsupportedOperationError";
}

/** A grid's request is wrong. The message is safe to show to whoever sent it. */
export class LoadOptionsError extends DataAccessError {
  override name = "LoadOptionsError";
}
