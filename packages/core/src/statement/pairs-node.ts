import { NOTHING } from "../driver/bound-value.ts";
import { describe } from "../errors/describe.ts";
import { ParameterError } from "../errors/errors.ts";
import type { Scope } from "../expression/scope.ts";
import { plainValue } from "../values/sql-arg.ts";
import type { Source } from "./nodes.ts";
import type { Node, Output } from "./output.ts";
import { Text } from "./pieces.ts";

const COMMA = new Text(", ");
const SPACE = new Text(" ");

/** Repeats a template for each entry of an object, a Map or another iterable, with `:k`, `:v` and `:i`. */
export class PairsNode implements Node {
  readonly source: Source;
  readonly #forEntries: Node;
  readonly #forElements: Node;

  constructor(source: Source, forEntries: Node, forElements: Node) {
    this.source = source;
    this.#forEntries = forEntries;
    this.#forElements = forElements;
  }

  write(out: Output, scope: Scope): void {
    if (this.repeat(out, scope, this.source(scope, out.optional))) return;
    if (out.compiler.dialect.sql === undefined) out.bound(NOTHING);
    else throw new ParameterError("pairs got no entries, which leaves the statement incomplete; skip the call instead");
  }

  /** Whether there was anything to repeat. */
  repeat(out: Output, scope: Scope, argument: unknown): boolean {
    const source = plainValue(argument) ?? null;
    if (source === null && out.optional) {
      out.value(null);
      return true;
    }
    if (typeof source !== "object" || source === null || !isCollection(source)) {
      throw new ParameterError(
        `pairs repeats over an object, a Map, an array or another iterable, not ${describe(source)}`,
      );
    }
    const keyed = source instanceof Map || source instanceof URLSearchParams || !(Symbol.iterator in source);
    const items = Symbol.iterator in source ? (source as Iterable<unknown>) : Object.entries(source);
    const template = keyed ? this.#forEntries : this.#forElements;
    const separator = out.compiler.dialect.sql === undefined ? SPACE : COMMA;
    const entry: { k: unknown; v: unknown; i: number } = { k: null, v: null, i: 0 };
    const inner = scope.child(entry);
    for (const item of items) {
      if (entry.i > 0) out.pieces.push(separator);
      entry.k = keyed ? (item as unknown[])[0] : entry.i;
      entry.v = keyed ? (item as unknown[])[1] : item;
      template.write(out, inner);
      entry.i++;
    }
    return entry.i > 0;
  }
}

function isCollection(source: object): boolean {
  if (ArrayBuffer.isView(source) || source instanceof String) return false;
  return Symbol.iterator in source || Object.prototype.toString.call(source) === "[object Object]";
}
