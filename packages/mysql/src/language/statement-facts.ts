import { callsUnusualFunction, type Lexicon, type Token, tokenize, wordSet } from "@quern/core";

/** What a statement's text tells about its effects. */
export interface StatementFacts {
  /** It is a query, so stopping it undoes nothing. */
  readonly reads: boolean;
  /** It is likely to run again, and the server can prepare it. */
  readonly reusable: boolean;
  /** The server commits the open transaction before it runs this. */
  readonly commits: boolean;
  /** It runs statements that cannot be seen from here, which may end a transaction and begin another. */
  readonly opaque: boolean;
  readonly changesSession: boolean;
  /** An insert that counts twice each row that it replaces or updates. */
  readonly upserts: boolean;
}

const QUERIES = wordSet("select with values table do (");
const CHANGES = wordSet("insert replace update delete");
const OPAQUE = wordSet("call execute if case loop while repeat for declare");
const SESSION_VERBS = wordSet("set use lock prepare handler xa backup");
/** With one of these, a query locks, takes from a sequence, or leaves something in the session. */
const MORE_THAN_READING = wordSet("for lock into @ procedure nextval currval sql_calc_found_rows");
const COMMITS = new RegExp(
  "^(?:(?:create(?! (?:or replace )?temporary )|drop(?! temporary | prepare )|alter|rename|truncate|grant|revoke" +
    "|lock|flush|reset(?! persist )|check|optimize|repair|install|uninstall|start|stop|change|cache|backup" +
    "|begin(?! not )|load index|set password|set default role|analyze (?:\\w+ )?tables?) )",
);
/** Longer than any start of a statement that is looked at here. */
const HEAD_TOKENS = 6;

export function statementFacts(text: string, lexicon: Lexicon): StatementFacts {
  const all = significant(tokenize(text, lexicon)).map(({ word }) => word);
  // MariaDB's `set statement … for` only wraps the statement that matters.
  const own = all[0] === "set" && all[1] === "statement" ? all.slice(all.indexOf("for") + 1) : all;
  const verb = own[0] ?? "";
  const head = `${own.slice(0, HEAD_TOKENS).join(" ")} `;
  const has = (first: string, second: string): boolean => own.some((w, at) => w === first && own[at + 1] === second);
  const changes = CHANGES.has(verb) || (verb === "with" && own.some((w, at) => own[at - 1] === ")" && CHANGES.has(w)));
  const opaque = OPAQUE.has(verb) || /^begin not |^(commit|rollback) (work )?and chain /.test(head);
  return {
    reads: QUERIES.has(verb) && !changes,
    reusable: QUERIES.has(verb) || changes,
    commits: COMMITS.test(head) || (verb === "set" && (has("autocommit", "=") || has("autocommit", ":"))),
    opaque,
    changesSession:
      SESSION_VERBS.has(verb) ||
      /^create (or replace )?temporary /.test(head) ||
      (verb === "flush" && (has("read", "lock") || has("for", "export"))) ||
      has(":", "=") ||
      has("into", "@") ||
      has("get_lock", "(") ||
      ((opaque || verb === "load") && own.includes("@")),
    upserts: verb === "replace" || (verb === "insert" && has("duplicate", "key")),
  };
}

export function isPlainRead(text: string, lexicon: Lexicon): boolean {
  const words = significant(tokenize(text, lexicon)).map(({ word }) => word);
  const query = (words[0] === "select" || words[0] === "with") && statementFacts(text, lexicon).reads;
  return query && !words.some((word) => MORE_THAN_READING.has(word)) && !callsUnusualFunction(words);
}

/** Without white space, comments, and the marks around a comment that the server runs. */
export function significant(tokens: readonly Token[]): Token[] {
  const kept: Token[] = [];
  let live = false;
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at] as Token;
    const next = tokens[at + 1]?.word;
    if (token.word === "/" && next === "*") {
      live = true;
      at += tokens[at + 2]?.word === "m" ? 3 : 2;
      if (/^\d{5,6}$/.test(tokens[at + 1]?.word ?? "")) at++;
    } else if (live && token.word === "*" && next === "/") {
      live = false;
      at++;
    } else if (token.word !== "") kept.push(token);
  }
  return kept;
}

/** A name as the server knows it. */
export function unquote({ word, text }: Token): string {
  const quote = text.charAt(0);
  return word === "'" ? text.slice(1, -1).replaceAll(quote + quote, quote) : text;
}
