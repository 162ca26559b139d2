import type { BoundValue } from "../driver/bound-value.ts";
import type { Lexicon } from "../driver/dialect.ts";
import { type Token, tokenize } from "../sql/tokens.ts";

/** Statement text. A template's own keeps its tokens, so that rules do not split it again on every call. */
export class Text {
  readonly text: string;
  #tokens: readonly Token[] | undefined;

  constructor(text: string) {
    this.text = text;
  }

  tokens(lexicon: Lexicon): readonly Token[] {
    this.#tokens ??= tokenize(this.text, lexicon);
    return this.#tokens;
  }
}

export class Value implements Token {
  readonly word = "?";
  readonly text = "";
  readonly value: BoundValue;

  constructor(value: BoundValue) {
    this.value = value;
  }
}

/** What a rule leaves for `resolveClauses`, which alone can tell the keyword that belongs there. */
export class Marker implements Token {
  /** A condition follows. */
  static readonly and = new Marker("and");
  static readonly or = new Marker("or");
  /** An assignment follows. */
  static readonly set = new Marker("set");
  /** A condition dropped out here. */
  static readonly noCondition = new Marker("");
  static readonly noAssignment = new Marker("");
  /** Text dropped out here. It was a condition if this is inside a `where`. */
  static readonly noText = new Marker("");
  /** Text dropped out that may have had the `where` in it. */
  static readonly noFilter = new Marker("");

  readonly word = "";
  readonly text = "";
  readonly keyword: string;

  private constructor(keyword: string) {
    this.keyword = keyword;
  }
}

export type Piece = Text | Value | Marker;

/** What the steps after binding work on: text as tokens, with the values and markers in their places. */
export function toTokens(pieces: readonly Piece[], lexicon: Lexicon): Token[] {
  const tokens: Token[] = [];
  for (const piece of pieces) {
    if (piece instanceof Text) for (const token of piece.tokens(lexicon)) tokens.push(token);
    else tokens.push(piece);
  }
  return tokens;
}

/** Whether the pieces have any value, or any text but white space. */
export function hasContent(pieces: readonly Piece[]): boolean {
  return pieces.some((piece) => piece instanceof Value || piece.text.trim() !== "");
}

export function toParts(items: readonly { readonly text: string }[]): { parts: string[]; values: BoundValue[] } {
  const parts: string[] = [];
  const values: BoundValue[] = [];
  let text = "";
  for (const item of items) {
    if (item instanceof Value) {
      // Holding the same string again lets the copy die young.
      parts.push(parts.at(-1) === text ? (parts.at(-1) as string) : text);
      values.push(item.value);
      text = "";
    } else text += item.text;
  }
  parts.push(text);
  return { parts, values };
}
