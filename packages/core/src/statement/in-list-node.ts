import type { BoundValue } from "../driver/bound-value.ts";
import type { Lexicon, SqlRules } from "../driver/dialect.ts";
import { ParameterError } from "../errors/errors.ts";
import type { Scope } from "../expression/scope.ts";
import { type Token, tokenize } from "../sql/tokens.ts";
import { wordSet } from "../sql/word-set.ts";
import { plainValue, SqlArg } from "../values/sql-arg.ts";
import { ParameterNode } from "./nodes.ts";
import type { Node, Output } from "./output.ts";
import { PairsNode } from "./pairs-node.ts";
import { hasContent } from "./pieces.ts";

/** What stands before the members of `x in (…)`. */
export interface InListHead {
  /** From `in` or `not in` onwards, as written. */
  readonly text: string;
  readonly negated: boolean;
  readonly width: number;
}

const BEFORE_TUPLE = wordSet("( , where and or not on when then else having select row");

/** Reads the end of `text` as `[not] in (`, or as `[not] in` when the parentheses are left to us. */
export function inListHead(text: string, lexicon: Lexicon, parenthesised: boolean): InListHead | undefined {
  if (!/in/i.test(text)) return undefined;
  const tokens = tokenize(text, lexicon);
  const words = tokens.filter((token) => token.word !== "");
  if (parenthesised && words.pop()?.word !== "(") return undefined;
  let first = words.pop();
  if (first?.word !== "in") return undefined;
  const negated = words.at(-1)?.word === "not";
  if (negated) first = words.pop() as Token;
  const head = tokens.slice(tokens.lastIndexOf(first)).map((token) => token.text);
  return { text: head.join(""), negated, width: tupleWidth(words) };
}

function tupleWidth(words: readonly Token[]): number {
  if (words.at(-1)?.word !== ")") return 1;
  let width = 1;
  for (let at = words.length - 1, depth = 0; at >= 0; at--) {
    const { word } = words[at] as Token;
    if (word === ")") depth++;
    else if (word === "," && depth === 1) width++;
    else if (word === "(" && --depth === 0) return BEFORE_TUPLE.has(words[at - 1]?.word ?? "(") ? width : 1;
  }
  return 1;
}

/** `in (…)` around one parameter or one `pairs`. An empty list matches nothing; it never drops the filter. */
export class InListNode implements Node {
  readonly #head: InListHead;
  readonly #inner: ParameterNode | PairsNode;

  constructor(head: InListHead, inner: ParameterNode | PairsNode) {
    this.#head = head;
    this.#inner = inner;
  }

  write(out: Output, scope: Scope): void {
    const inner = this.#inner;
    const value = inner.source(scope, out.optional);
    const list = plainValue(value);
    if (inner instanceof ParameterNode && (Array.isArray(list) || list instanceof Set)) {
      const hints = value instanceof SqlArg ? { ...inner.hints, ...value.hints } : inner.hints;
      const encode = (member: unknown): BoundValue => out.compiler.encoder.encode(member, hints);
      const members = Array.from(list, this.#head.width === 1 ? encode : (tuple) => this.#tuple(tuple).map(encode));
      this.#writeMembers(out, members);
      return;
    }
    const write = (): void =>
      inner instanceof PairsNode ? void inner.repeat(out, scope, value) : inner.writeValue(out, scope, value);
    const pieces = out.capture({ write }, scope);
    if (!hasContent(pieces)) {
      this.#writeMembers(out, []);
      return;
    }
    out.text(this.#head.negated ? "not in (" : "in (");
    out.append(pieces);
    out.text(")");
  }

  #writeMembers(out: Output, members: BoundValue[]): void {
    const { negated, width } = this.#head;
    out.given++;
    (out.compiler.dialect.sql as SqlRules).writeInList(out, { members, negated, width });
  }

  #tuple(member: unknown): unknown[] {
    const { width } = this.#head;
    if (Array.isArray(member) && member.length === width) return member;
    throw new ParameterError(`in (…) compares ${width} columns, so each member must be an array of ${width} values`);
  }
}
