import {
  type Lexicon,
  Marker,
  type Node,
  type Output,
  type Piece,
  type Scope,
  Text,
  tokenize,
  Value,
} from "@quern/core";
import { type Enclosure, SPACE, writeEmptyInList } from "./enclosure.ts";

export interface TrimOptions extends Enclosure {
  /** Separated by `|`, as in the attributes. */
  readonly prefixOverrides: string;
  readonly suffixOverrides: string;
  /** What is left in its place when it has no contents. */
  readonly dropped: Marker;
  /** It holds a `<foreach>`, so it may be the parentheses of a list. */
  readonly aroundList: boolean;
}

/** `<trim>`, `<where>` and `<set>`. */
export class TrimNode implements Node {
  readonly #body: Node;
  readonly #options: TrimOptions;
  readonly #start: Edge;
  readonly #end: Edge;
  readonly #ofCommas: boolean;

  constructor(body: Node, options: TrimOptions, lexicon: Lexicon) {
    this.#body = body;
    this.#options = options;
    this.#start = new Edge(options.prefixOverrides, false, lexicon);
    this.#end = new Edge(options.suffixOverrides, true, lexicon);
    this.#ofCommas = options.suffixOverrides.trim() === ",";
  }

  write(out: Output, scope: Scope): void {
    const { open, close, dropped, aroundList } = this.#options;
    let pieces = out.capture(this.#body, scope);
    // No condition is among them, and without markers the statement needs no second pass.
    if (this.#ofCommas) pieces = pieces.filter((piece) => piece !== Marker.noText);
    this.#start.trim(pieces);
    this.#end.trim(pieces);
    if (pieces.some((piece) => isSignificant(piece, out.compiler.lexicon))) {
      open.write(out, scope);
      out.append(pieces);
      close.write(out, scope);
    } else if (!aroundList || !writeEmptyInList(out, scope, this.#options)) {
      out.append([...pieces.filter((piece) => piece instanceof Marker), dropped]);
    }
  }
}

/** Whether a piece is more than white space, a comment or a marker. */
export function isSignificant(piece: Piece, lexicon: Lexicon): boolean {
  return piece instanceof Value || (piece instanceof Text && piece.tokens(lexicon).some(({ word }) => word !== ""));
}

/** Removes words from one end. They match as whole tokens, so `and` leaves `android` alone. */
class Edge {
  readonly #overrides: string[][];
  readonly #atEnd: boolean;
  readonly #lexicon: Lexicon;
  readonly #trimmed = new WeakMap<Text, Text>();

  constructor(overrides: string, atEnd: boolean, lexicon: Lexicon) {
    this.#overrides = overrides
      .split("|")
      .map((text) => tokenize(text, lexicon).flatMap(({ word }) => word || []))
      .filter((words) => words.length > 0);
    this.#atEnd = atEnd;
    this.#lexicon = lexicon;
  }

  trim(pieces: Piece[]): void {
    if (this.#overrides.length === 0) return;
    const significant = (piece: Piece): boolean => isSignificant(piece, this.#lexicon);
    const at = this.#atEnd ? pieces.findLastIndex(significant) : pieces.findIndex(significant);
    const piece = pieces[at];
    if (!(piece instanceof Text)) return;
    if (!this.#trimmed.has(piece)) this.#trimmed.set(piece, this.#without(piece));
    pieces[at] = this.#trimmed.get(piece) as Text;
  }

  #without(piece: Text): Text {
    const tokens = piece.tokens(this.#lexicon);
    const places = tokens.flatMap(({ word }, at) => (word === "" ? [] : [at]));
    for (const words of this.#overrides) {
      const edge = this.#atEnd ? places.slice(-words.length) : places.slice(0, words.length);
      if (!words.every((word, index) => tokens[edge[index] ?? -1]?.word === word)) continue;
      const text = tokens.map((token, at) => (edge.includes(at) ? "" : token.text)).join("");
      return text === "" ? SPACE : new Text(text);
    }
    return piece;
  }
}
