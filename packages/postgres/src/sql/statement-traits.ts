import { callsUnusualFunction, type Lexicon, wordSet } from "@quern/core";
import { postgresLexicon, wordsOf } from "./postgres-lexicon.ts";

export interface StatementTraits {
  /** The first keyword, in lower case. */
  readonly verb: string;
  /** The server plans it, and checks a prepared one against the schema, so preparing it is useful and safe. */
  readonly plannable: boolean;
  readonly changesSession: boolean;
  /** Statements that were prepared before it may no longer fit. */
  readonly changesSchema: boolean;
}

const QUERIES = wordSet("select values table with");
const WRITES = wordSet("insert update delete merge");
const SESSION_VERBS = wordSet("reset discard listen prepare deallocate load do");
const SCHEMA_VERBS = wordSet("create alter drop import do discard deallocate reset");
const TRANSACTION_SETTINGS = wordSet("local transaction constraints");
const SESSION_FUNCTIONS = /^(?:pg_(?:try_)?advisory_lock(?:_shared)?|setseed|dblink_connect)$/;
const MAY_CHANGE_SESSION = /set_config|advisory_lock|setseed|dblink_connect|\b(?:pg_)?temp(?:orary)?\b/i;

export function statementTraits(text: string, lexicon: Lexicon): StatementTraits {
  const verb = firstWord(text);
  const inspect = verb === "set" || verb === "declare" || MAY_CHANGE_SESSION.test(text);
  const changesSession = SESSION_VERBS.has(verb) || (inspect && outlivesTransaction(wordsOf(text, lexicon)));
  return {
    verb,
    plannable: QUERIES.has(verb) || WRITES.has(verb),
    changesSession,
    changesSchema: SCHEMA_VERBS.has(verb) || (changesSession && /search_path|schema|role/i.test(text)),
  };
}

/** What a query does besides reading. Only `"nothing"` and `"locks"` can stand in a cursor. */
export function sideEffects(words: readonly string[]): "nothing" | "locks" | "other" {
  if (!QUERIES.has(words.find((word) => word !== "(") ?? "")) return "other";
  let locks = false;
  for (const [at, word] of words.entries()) {
    const before = words[at - 1];
    if ((word === "update" || word === "share") && (before === "for" || before === "key")) locks = true;
    else if (word === "into" || (WRITES.has(word) && (before === "(" || before === ")"))) return "other";
  }
  return locks ? "locks" : "nothing";
}

export function isPlainRead(text: string): boolean {
  const words = wordsOf(text);
  return sideEffects(words) === "nothing" && !callsUnusualFunction(words);
}

/** Whether the text is a `copy` whose data passes through the connection. */
export function copiesThroughClient(text: string, lexicon: Lexicon): boolean {
  return / (?:from|to) std(?:in|out)\b/.test(wordsOf(text, lexicon).join(" "));
}

// A script's statement can be many megabytes, so this does not split all of it into tokens.
function firstWord(text: string): string {
  for (let at = 0; at < text.length; ) {
    if (text.charCodeAt(at) <= 32 || text[at] === "(") at++;
    else {
      const end = postgresLexicon.skip(text, at);
      if (end <= at) return /^\w*/.exec(text.slice(at, at + 16))?.[0].toLowerCase() ?? "";
      at = end;
    }
  }
  return "";
}

function outlivesTransaction(words: readonly string[]): boolean {
  if (words[0] === "set") return !TRANSACTION_SETTINGS.has(words[1] ?? "");
  const phrase = words.join(" ");
  if (words[0] === "declare" && phrase.includes(" with hold ")) return true;
  if (/\b(?:create|replace|local|global|into) temp(?:orary)? |^create .* pg_temp \./.test(phrase)) {
    if (!phrase.includes(" on commit drop")) return true;
  }
  return words.some((word, at) =>
    word === "set_config" ? lastArgument(words, at + 1) !== "true" : SESSION_FUNCTIONS.test(word),
  );
}

function lastArgument(words: readonly string[], open: number): string | undefined {
  let depth = 0;
  for (let at = open; at < words.length; at++) {
    if (words[at] === "(") depth++;
    else if (words[at] === ")" && --depth === 0) return words[at - 1];
  }
  return undefined;
}
