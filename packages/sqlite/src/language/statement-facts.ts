import { BadGrammarError, ParameterError, type Token, tokenize, wordSet } from "@quern/core";
import { sqliteDialect } from "./sqlite-dialect.ts";

/** `"write"` needs the write lock. `"control"` is the rest that is not a query: `begin`, `pragma`, `attach`. */
export type Access = "read" | "write" | "control";

/** What a statement's text tells, and the bindings do not. */
export interface StatementFacts {
  /** Without the `;` and comments around it. Empty if nothing else was there. */
  readonly sql: string;
  readonly access: Access;
  /** It is an insert, update or delete, so SQLite's count of changes is its own. */
  readonly counts: boolean;
  readonly returning: boolean;
  /** It leaves nothing behind on its connection. */
  readonly shareable: boolean;
  readonly changesSession: boolean;
  /** A pragma does its work while it is compiled, so it must be compiled for each run. */
  readonly pragma: boolean;
  /** Where an insert puts its rows. */
  readonly target: { readonly schema: string | null; readonly table: string } | undefined;
  /** How many `?` it has. */
  readonly placeholders: number;
}

const QUERIES = wordSet("select values explain");
const CHANGES = wordSet("insert replace update delete");
const OTHER_WRITES = wordSet("create drop alter vacuum reindex analyze");
const FILE_PRAGMAS = wordSet("user_version application_id incremental_vacuum");
const PASSING_PRAGMAS = wordSet(
  "table_info table_xinfo table_list index_info index_xinfo index_list foreign_key_list foreign_key_check " +
    "integrity_check quick_check wal_checkpoint optimize defer_foreign_keys",
);

/** Refuses what SQLite would silently pass over: a second statement, text after a NUL, a parameter of its own. */
export function statementFacts(text: string): StatementFacts {
  if (text.includes("\0")) throw new BadGrammarError("the statement has a NUL character, where SQLite stops reading");
  const all = tokenize(text, sqliteDialect.lexicon);
  const tokens = soleStatement(all.filter((token) => token.word !== ""));
  const last = tokens.at(-1);
  const own = last === undefined ? [] : all.slice(all.indexOf(tokens[0] as Token), all.lastIndexOf(last) + 1);
  refuseNativeParameters(own);

  const outer = outermost(tokens);
  const verb = verbOf(outer);
  const setting = verb === "pragma" ? pragmaSetting(tokens) : undefined;
  const counts = CHANGES.has(verb);
  const locks = verb === "begin" && outer.some(({ word }) => word === "immediate" || word === "exclusive");
  const writes = counts || locks || OTHER_WRITES.has(verb) || FILE_PRAGMAS.has(setting ?? "");
  return {
    sql: own.map((token) => token.text).join(""),
    access: writes ? "write" : QUERIES.has(verb) ? "read" : "control",
    counts,
    returning: counts && outer.some(({ word }) => word === "returning"),
    shareable: counts || verb === "select" || verb === "values",
    changesSession:
      verb === "attach" ||
      (verb === "create" && createsTemporary(outer)) ||
      (setting !== undefined && !FILE_PRAGMAS.has(setting) && !PASSING_PRAGMAS.has(setting)),
    pragma: verb === "pragma",
    target: verb === "insert" || verb === "replace" ? insertTarget(outer) : undefined,
    placeholders: tokens.filter(({ word }) => word === "?").length,
  };
}

function soleStatement(tokens: readonly Token[]): readonly Token[] {
  const start = tokens.findIndex(({ word }) => word !== ";");
  if (start === -1) return [];
  const head = tokens.slice(start, start + 6).map(({ word }) => word);
  const trigger = /^(explain (query plan )?)?create (temp |temporary )?trigger\b/.test(head.join(" "));
  const closesTrigger = (at: number): boolean => tokens[at - 1]?.word === "end" && tokens[at - 2]?.word === ";";
  const end = tokens.findIndex(({ word }, at) => at > start && word === ";" && (!trigger || closesTrigger(at)));
  if (end === -1) return tokens.slice(start);
  if (tokens.some(({ word }, at) => at > end && word !== ";")) {
    throw new BadGrammarError("the text has more than one statement; use multipleExecute or executeScript");
  }
  return tokens.slice(start, end);
}

function refuseNativeParameters(tokens: readonly Token[]): void {
  tokens.forEach(({ word, text }, at) => {
    const next = tokens[at + 1];
    const marked = (word === "@" || word === ":") && next !== undefined && /^\w/.test(next.word);
    if (!marked && !/^\$\w/.test(word)) return;
    const name = marked ? text + next.text : text;
    throw new ParameterError(
      `SQLite would read ${name} as a parameter and give it NULL; write ? or :name with a value`,
    );
  });
}

/** The tokens outside all parentheses. */
function outermost(tokens: readonly Token[]): Token[] {
  let depth = 0;
  return tokens.filter(({ word }) => {
    if (word === "(") depth++;
    else if (word === ")") depth--;
    return depth === 0;
  });
}

function verbOf(outer: readonly Token[]): string {
  const first = outer[0]?.word ?? "";
  if (first !== "with") return first;
  const follows = ({ word }: Token, at: number): boolean =>
    outer[at - 1]?.word === ")" && (QUERIES.has(word) || CHANGES.has(word));
  return outer.find(follows)?.word ?? first;
}

/** The name of a pragma that is given a value. */
function pragmaSetting(tokens: readonly Token[]): string | undefined {
  const name = tokens[tokens.findIndex(({ word }) => word === "=" || word === "(") - 1];
  return name && unquote(name).toLowerCase();
}

function createsTemporary(outer: readonly Token[]): boolean {
  if (outer[1]?.word === "temp" || outer[1]?.word === "temporary") return true;
  return outer.slice(0, 8).some((token, at) => outer[at + 1]?.word === "." && /^temp$/i.test(unquote(token)));
}

function insertTarget(outer: readonly Token[]): StatementFacts["target"] {
  const at = outer.findIndex(({ word }) => word === "into");
  const [first, dot, second] = outer.slice(at + 1, at + 4);
  if (first === undefined) return undefined;
  return dot?.word === "." && second
    ? { schema: unquote(first), table: unquote(second) }
    : { schema: null, table: unquote(first) };
}

function unquote({ word, text }: Token): string {
  if (word !== "'") return text;
  const quote = text.slice(-1);
  return text.slice(1, -1).replaceAll(quote + quote, quote);
}
