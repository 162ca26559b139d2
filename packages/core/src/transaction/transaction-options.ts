import { ConfigurationError } from "../errors/errors.ts";
import { checkOptionNames, checkWholeNumber, suggestion } from "../errors/suggestion.ts";

/** What a block does about the transaction that is already under way. The outcomes are Spring's. */
export const Propagation = {
  /** Joins it, or begins one. The default. */
  REQUIRED: "REQUIRED",
  /** Suspends it, and begins another on a second connection. */
  REQUIRES_NEW: "REQUIRES_NEW",
  /** Sets a savepoint in it, or begins one. */
  NESTED: "NESTED",
  /** Joins it, or runs without one. */
  SUPPORTS: "SUPPORTS",
  /** Suspends it, and runs without one. */
  NOT_SUPPORTED: "NOT_SUPPORTED",
  /** Joins it, and fails if there is none. */
  MANDATORY: "MANDATORY",
  /** Fails if there is one. */
  NEVER: "NEVER",
} as const;
export type Propagation = keyof typeof Propagation;

/** From the weakest to the strictest. */
export const Isolation = {
  READ_UNCOMMITTED: "READ_UNCOMMITTED",
  READ_COMMITTED: "READ_COMMITTED",
  REPEATABLE_READ: "REPEATABLE_READ",
  SERIALIZABLE: "SERIALIZABLE",
} as const;
export type Isolation = keyof typeof Isolation;

export interface TransactionOptions {
  propagation?: Propagation;
  /** The server's default if absent. Joining a transaction that has a weaker one is an error. */
  isolation?: Isolation;
  /** A transaction that this block begins refuses writes, and goes to a replica if there is one. */
  readOnly?: boolean;
  /** After this long the running statement is cancelled, and the block rolls back with `QueryTimeoutError`. */
  timeoutMs?: number;
  /** How often to run the function again after a `ConcurrencyError`, if this block began the transaction. */
  retry?: number;
}

const OPTION_NAMES = ["propagation", "isolation", "readOnly", "timeoutMs", "retry"];
const LEVELS = Object.keys(Isolation);

export function checkTransactionOptions(options: TransactionOptions): void {
  checkOptionNames(options, OPTION_NAMES, "transaction option");
  checkChoice(options.propagation, Propagation, "propagation");
  checkChoice(options.isolation, Isolation, "isolation");
  checkWholeNumber(options.timeoutMs, "timeoutMs", 1);
  checkWholeNumber(options.retry, "retry", 0);
}

export function isStricter(level: Isolation, than: Isolation): boolean {
  return LEVELS.indexOf(level) > LEVELS.indexOf(than);
}

function checkChoice(value: string | undefined, choices: object, what: string): void {
  if (value === undefined || Object.hasOwn(choices, value)) return;
  const names = Object.keys(choices);
  const hint = suggestion(String(value), names) || `; use one of ${names.join(", ")}`;
  throw new ConfigurationError(`unknown ${what} "${String(value)}"${hint}`);
}
