import type { BoundValue } from "../driver/bound-value.ts";
import type { CommandWriter } from "../driver/dialect.ts";
import { ParameterError } from "../errors/errors.ts";
import type { Scope } from "../expression/scope.ts";
import { limits } from "../limits.ts";
import type { ValueHints } from "../values/sql-arg.ts";
import { type Piece, Text, Value } from "./pieces.ts";
import type { Sql } from "./sql.ts";
import type { StatementCompiler } from "./statement-compiler.ts";

/** A part of a compiled statement. */
export interface Node {
  write(out: Output, scope: Scope): void;
}

/** Collects what a statement's nodes write for one call. */
export class Output implements CommandWriter {
  readonly compiler: StatementCompiler;
  readonly pieces: Piece[] = [];
  /** Inside a condition that drops out when it has no values: what is absent is null. */
  optional = false;
  /** How many of the user's values so far were null or absent, and how many were not. */
  missing = 0;
  given = 0;
  #depth = 0;

  constructor(compiler: StatementCompiler) {
    this.compiler = compiler;
  }

  text(text: string): void {
    this.pieces.push(new Text(text));
  }

  bound(value: BoundValue): void {
    this.pieces.push(new Value(value));
  }

  /** Binds a user's value. */
  value(value: unknown, hints?: ValueHints): void {
    const bound = this.compiler.encoder.encode(value, hints);
    if (bound === null) this.missing++;
    else this.given++;
    this.bound(bound);
  }

  fragment(fragment: Sql, scope: Scope): void {
    if (++this.#depth > limits.fragmentDepth) {
      throw new ParameterError(`sql fragments nest past ${limits.fragmentDepth} levels; use sql.join for a long list`);
    }
    fragment.write(this, scope);
    this.#depth--;
  }

  /** Writes the node, and takes back what it wrote. */
  capture(node: Node, scope: Scope): Piece[] {
    const start = this.pieces.length;
    node.write(this, scope);
    return this.pieces.splice(start);
  }

  append(pieces: readonly Piece[]): void {
    for (const piece of pieces) this.pieces.push(piece);
  }
}
