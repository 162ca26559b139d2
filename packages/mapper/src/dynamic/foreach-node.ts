import {
  describe,
  type Expression,
  givesNames,
  type Marker,
  NOTHING,
  type Node,
  type Output,
  ParameterError,
  plainValue,
  type Scope,
  Value,
} from "@quern/core";
import { type Enclosure, SPACE, writeEmptyInList } from "./enclosure.ts";
import { isSignificant } from "./trim-node.ts";

export interface ForeachOptions extends Enclosure {
  readonly collection: Expression;
  /** The method of a Java map that the collection was written with: `entrySet`, `keySet` or `values`. */
  readonly view: string | undefined;
  readonly item: string | undefined;
  readonly index: string | undefined;
  readonly separator: Node;
  /** Null then leaves the whole element out. */
  readonly nullable: boolean;
  /** As written, to judge from what the repeats are. */
  readonly written: Readonly<Record<"collection" | "open" | "separator" | "body", string>>;
  readonly dropped: Marker;
}

/** A call, an array or a row, which is not valid with nothing in it and must not vanish. */
const OPENS_OPERANDS = /^(?!order\s+by\b).*?(?:\b(?!(?:and|or|where)\b)\w+\s*[([]|\bvalues?$)/is;

/** `<foreach>`. With nothing to repeat, it never widens what the statement matches. */
export class ForeachNode implements Node {
  readonly #body: Node;
  readonly #options: ForeachOptions;

  constructor(body: Node, options: ForeachOptions) {
    this.#body = body;
    this.#options = options;
  }

  write(out: Output, scope: Scope): void {
    const { collection, view, item, index, open, separator, close, nullable, dropped } = this.#options;
    const source = plainValue(collection.evaluate(scope, true)) ?? null;
    if (source === null && nullable) {
      out.pieces.push(dropped);
      return;
    }
    const names: Record<string, unknown> = Object.create(null);
    const inner = scope.child(names);
    let entries = 0;
    let repeats = 0;
    for (const [key, value] of this.#entriesOf(source)) {
      if (index !== undefined) names[index] = view === undefined || view === "entrySet" ? key : entries;
      if (item !== undefined) names[item] = view === "keySet" ? key : value;
      entries++;
      const pieces = out.capture(this.#body, inner);
      if (pieces.some((piece) => isSignificant(piece, out.compiler.lexicon)))
        (repeats++ === 0 ? open : separator).write(out, scope);
      out.append(pieces);
    }
    if (repeats > 0) close.write(out, scope);
    else if (writeEmptyInList(out, scope, this.#options)) return;
    else if (entries === 0) this.#writeNothing(out, scope);
    else out.pieces.push(dropped);
  }

  #entriesOf(source: unknown): Iterable<readonly [unknown, unknown]> {
    if (source instanceof Map || Array.isArray(source)) return source.entries();
    if (typeof source === "object" && source !== null && !Buffer.isBuffer(source)) {
      if (Symbol.iterator in source) return [...(source as Iterable<unknown>)].entries();
      if (givesNames(source)) return Object.entries(source);
    }
    throw new ParameterError(
      `<foreach collection="${this.#options.written.collection}"> needs an array, a Map, an object or another iterable, not ${describe(source)}`,
    );
  }

  #writeNothing(out: Output, scope: Scope): void {
    const { open, close, written, dropped } = this.#options;
    if (out.compiler.dialect.sql === undefined) {
      if (!`${written.separator}${written.body}`.includes(";")) out.append([SPACE, new Value(NOTHING)]);
      return;
    }
    const never = falseAlternative(written);
    if (never !== undefined) {
      open.write(out, scope);
      out.text(` ${never}`);
      close.write(out, scope);
    } else if (OPENS_OPERANDS.test(written.open) || /\bvalues?\s*$/i.test(out.pieces.at(-1)?.text.slice(-20) ?? "")) {
      throw new ParameterError(
        `<foreach collection="${written.collection}"> is empty, which leaves the statement incomplete; skip the call instead`,
      );
    } else out.pieces.push(dropped);
  }
}

/** What stands for no alternatives, where the repeats are joined by `or`. */
function falseAlternative({ collection, separator, body }: ForeachOptions["written"]): string | undefined {
  // An Example without criteria means every row: that is how generated mappers list a table.
  if (/\boredCriteria$/.test(collection)) return undefined;
  if (/^\W*or\W*$/i.test(separator)) return "1 = 0";
  if (/^\s*or\b/i.test(body)) return "or 1 = 0";
  return /\bor\s*$/i.test(body) ? "1 = 0 or" : undefined;
}
