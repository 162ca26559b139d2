import { type BoundValue, OutParameter } from "../driver/bound-value.ts";
import { describe } from "../errors/describe.ts";
import { ParameterError } from "../errors/errors.ts";
import type { Scope } from "../expression/scope.ts";
import { plainValue, type ValueHints } from "../values/sql-arg.ts";
import type { ValueEncoder } from "../values/value-encoder.ts";
import type { Node, Output } from "./output.ts";
import { Text } from "./pieces.ts";
import { Sql } from "./sql.ts";

/** Finds a value among the arguments. With `optional`, one that is absent is null. */
export type Source = (scope: Scope, optional: boolean) => unknown;

export class TextNode extends Text implements Node {
  write(out: Output): void {
    out.pieces.push(this);
  }
}

export class SequenceNode implements Node {
  readonly nodes: readonly Node[];

  constructor(nodes: readonly Node[]) {
    this.nodes = nodes;
  }

  write(out: Output, scope: Scope): void {
    for (const node of this.nodes) node.write(out, scope);
  }
}

export interface ParameterOptions {
  readonly hints?: ValueHints;
  readonly output?: { readonly name: string; readonly mode: "out" | "inout" };
  /** A value of the `sql` tag, which may be a fragment. */
  readonly splices?: boolean;
}

/** `?`, `:name`, `#{expr}` or a value of the `sql` tag. */
export class ParameterNode implements Node {
  readonly #source: Source | number;
  readonly hints: ValueHints | undefined;
  readonly splices: boolean;
  readonly #output: ParameterOptions["output"];

  /** A number is the index of a positional argument, which spares each `?` of a long statement a closure. */
  constructor(source: Source | number, options: ParameterOptions = {}) {
    this.#source = source;
    this.hints = options.hints;
    this.splices = options.splices ?? false;
    this.#output = options.output;
  }

  get source(): Source {
    return (scope, optional) => this.#read(scope, optional);
  }

  #read(scope: Scope, optional: boolean): unknown {
    const source = this.#source;
    if (typeof source !== "number") return source(scope, optional);
    if (source < scope.positional.length) return scope.positional[source];
    throw new ParameterError(`no value for ? number ${source + 1}`);
  }

  bind(scope: Scope, encoder: ValueEncoder): BoundValue {
    const output = this.#output;
    if (output === undefined) return encoder.encode(this.#read(scope, false), this.hints);
    const value = output.mode === "out" ? null : encoder.encode(this.#read(scope, false), this.hints);
    return new OutParameter(output.name, output.mode, value, this.hints?.jdbcType);
  }

  write(out: Output, scope: Scope): void {
    if (this.#output === undefined) this.writeValue(out, scope, this.#read(scope, out.optional));
    else out.bound(this.bind(scope, out.compiler.encoder));
  }

  writeValue(out: Output, scope: Scope, value: unknown): void {
    if (this.splices && value instanceof Sql) out.fragment(value, scope);
    else out.value(value, this.hints);
  }
}

const NAME = String.raw`[\p{L}_][\p{L}\p{M}\p{N}_]*`;
const SQL_ITEM = new RegExp(String.raw`^(?:${NAME}(?:\.${NAME})*|\d+(?:\.\d+)?)(?: +(?:asc|desc))?$`, "iu");
const ONE_WORD = new RegExp(String.raw`^(?:${NAME}(?:\.${NAME})*|-?\d+(?:\.\d+)?)$`, "u");

/** `${expr}`: text, of the few forms that cannot change what a statement means. */
export class SubstitutionNode implements Node {
  readonly #source: Source;
  readonly #shown: string;
  readonly #alsoAllowed: ((text: string) => boolean) | undefined;

  constructor(source: Source, shown: string, alsoAllowed?: (text: string) => boolean) {
    this.#source = source;
    this.#shown = shown;
    this.#alsoAllowed = alsoAllowed;
  }

  write(out: Output, scope: Scope): void {
    const value = plainValue(this.#source(scope, out.optional)) ?? null;
    if (value instanceof Sql) out.fragment(value, scope);
    else if (value === null && out.optional) out.value(null);
    else if (value === null && scope.absentIsNull) out.text("");
    else out.text(this.#check(value, out.compiler.dialect.sql !== undefined));
  }

  #check(value: unknown, isSql: boolean): string {
    if (typeof value === "bigint" || Number.isFinite(value)) {
      // `5-${n}` must not start a comment.
      return isSql && (value as number) < 0 ? ` ${value}` : String(value);
    }
    const text = Array.isArray(value) && value.every((item) => typeof item === "string") ? value.join(", ") : value;
    if (typeof text === "string") {
      const safe = isSql ? text.split(",").every((item) => SQL_ITEM.test(item.trim())) : ONE_WORD.test(text);
      if (safe || this.#alsoAllowed?.(text)) return text;
    }
    throw new ParameterError(
      `${this.#shown} got ${describe(value)} that is not a name, a list of names or a number; bind it with #{…}, or wrap text that you trust in raw()`,
    );
  }
}
