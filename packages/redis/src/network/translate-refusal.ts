import {
  BadGrammarError,
  ConcurrencyError,
  ConfigurationError,
  ConnectionError,
  DataAccessError,
  DataIntegrityError,
  DuplicateKeyError,
  IllegalTransactionStateError,
  QueryTimeoutError,
  UnsupportedOperationError,
} from "@quern/core";
import { byName } from "../commands/names.ts";
import { HASH_TAGS } from "./key-slot.ts";
import { codeOf, type Reply } from "./reply.ts";

const CLASSES = byName<typeof DataAccessError>({
  "WRONGTYPE NOSCRIPT NOGROUP NOPROTO": BadGrammarError,
  "BUSYKEY BUSYGROUP": DuplicateKeyError,
  "NOAUTH WRONGPASS LOADING MASTERDOWN CLUSTERDOWN DENIED": ConnectionError,
  READONLY: IllegalTransactionStateError,
  UNBLOCKED: QueryTimeoutError,
  CROSSSLOT: UnsupportedOperationError,
  "MOVED ASK": ConfigurationError,
  TRYAGAIN: ConcurrencyError,
});

const HINTS = byName({
  CROSSSLOT: `; ${HASH_TAGS}`,
  "MOVED ASK": "; this server is part of a cluster, so use a redis+cluster:// URL",
});

const BAD_DATA =
  /not an integer|not a (?:valid )?float|out of range|overflow|NaN|exceeds maximum|invalid (?:expire|longitude)|equal or smaller/i;
const BAD_GRAMMAR =
  /^ERR (?:unknown|wrong number|syntax error|unsupported|invalid|unbalanced|no such key|error compiling|function not found|number of keys)|not compatible/i;

export function translateRefusal(refusal: Error, entry?: number): DataAccessError {
  const code = codeOf(refusal);
  const { message } = refusal;
  const kind =
    CLASSES.get(code) ??
    (BAD_DATA.test(message) ? DataIntegrityError : BAD_GRAMMAR.test(message) ? BadGrammarError : DataAccessError);
  return new kind(message + (HINTS.get(code) ?? ""), { code, cause: refusal, entry });
}

/** The reply, unless it is a refusal. */
export function accepted(reply: Reply | undefined): Reply {
  if (reply instanceof Error) throw translateRefusal(reply);
  return reply ?? null;
}
