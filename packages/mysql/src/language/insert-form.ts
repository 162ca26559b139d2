import { type Lexicon, type Token, tokenize } from "@quern/core";
import { decimalPlacesAmong } from "../values/decimal-operands.ts";
import { significant, unquote } from "./statement-facts.ts";

/** An `insert` or `replace`, taken apart as far as keys and batches need. */
export interface InsertForm {
  /** As written, with its database if it has one. */
  readonly table: string;
  /** In lower case. Absent if the statement lists none. */
  readonly columns: readonly string[] | undefined;
  /** The cells of each row after `values`. Empty for the `set` and `select` forms. */
  readonly rows: readonly (readonly Cell[])[];
  readonly single: boolean;
  readonly returning: boolean;
  /** It stores every row as a new one, or fails. */
  readonly plain: boolean;
  /** The text without a last `;` or comment. */
  readonly sql: string;
  /** Splits `sql` before its one row, if repeating that row does what repeating the statement would. */
  readonly repeatable: { readonly head: string; readonly row: string } | undefined;
}

/** The index of its value if it is a bare `?`, else its only word, else the empty string. */
export type Cell = number | string;

const MODIFIERS = new Set(["low_priority", "delayed", "high_priority", "ignore", "into"]);
/** With these, a row's values can depend on the rows that went in before it. */
const ORDER_DEPENDENT = new Set(["select", "last_insert_id", "row_count", "@"]);

export function insertForm(text: string, lexicon: Lexicon): InsertForm | undefined {
  const all = tokenize(text, lexicon);
  const tokens = significant(all);
  while (tokens.at(-1)?.word === ";") tokens.pop();
  const word = (at: number): string => tokens[at]?.word ?? "";
  if (word(0) !== "insert" && word(0) !== "replace") return undefined;

  let at = 1;
  while (MODIFIERS.has(word(at))) at++;
  const modified = tokens.slice(1, at).some((token) => token.word === "ignore" || token.word === "delayed");
  const name = tokens.slice(at, at + (word(at + 1) === "." ? 3 : 1));
  at += name.length;
  if (word(at) === "partition") at = readGroup(tokens, at + 1).end;

  let columns: string[] | undefined;
  if (word(at) === "(" && word(at + 1) !== "select" && word(at + 1) !== "with") {
    const { items, end } = readGroup(tokens, at);
    columns = items.map((item) => unquote(item.at(-1) as Token).toLowerCase());
    at = end;
  }

  const source = word(at);
  const firstRow = tokens[at + 1] as Token;
  const placeholders = new Map(tokens.filter((token) => token.word === "?").map((token, index) => [token, index]));
  const toCell = ([first, second]: Token[]): Cell => (!first || second ? "" : (placeholders.get(first) ?? first.word));
  const rows: Cell[][] = [];
  while ((rows.length === 0 ? /^values?$/.test(source) : word(at) === ",") && word(at + 1) === "(") {
    const { items, end } = readGroup(tokens, at + 1);
    rows.push(items.map(toCell));
    at = end;
  }

  const rest = tokens.slice(at).map((token) => token.word);
  const plain = word(0) === "insert" && !modified && !rest.some((w, i) => w === "duplicate" && rest[i + 1] === "key");
  const end = all.findLastIndex((token) => token.word !== "" && token.word !== ";") + 1;
  const join = (from: number, to: number): string => all.slice(from, to).reduce((sum, token) => sum + token.text, "");
  const repeats =
    plain &&
    rows.length === 1 &&
    rest.length === 0 &&
    !/\/\*M?!/.test(text) &&
    !tokens.some((token) => ORDER_DEPENDENT.has(token.word)) &&
    // An operand is sent as a decimal, which takes its statement's own parts to know.
    decimalPlacesAmong(tokens.map((token) => token.word)).operands.length === 0;
  const split = repeats ? all.indexOf(firstRow) : 0;
  return {
    table: name.map((token) => token.text).join(""),
    columns,
    rows,
    single: rows.length === 1 || source === "set",
    returning: rest.includes("returning"),
    plain,
    sql: join(0, end),
    repeatable: repeats ? { head: join(0, split), row: join(split, end) } : undefined,
  };
}

/** The comma-separated items in the parentheses that open at `start`, and the index after them. */
function readGroup(tokens: readonly Token[], start: number): { items: Token[][]; end: number } {
  const items: Token[][] = [[]];
  let at = start + 1;
  for (let depth = 0; at < tokens.length; at++) {
    const token = tokens[at] as Token;
    if (token.word === "(") depth++;
    if (token.word === ")" && depth-- === 0) break;
    if (token.word === "," && depth === 0) items.push([]);
    else items.at(-1)?.push(token);
  }
  return { items: items.filter((item) => item.length > 0), end: at + 1 };
}
