import type { BoundValue } from "../driver/bound-value.ts";
import type { Command, Plan } from "../driver/dialect.ts";
import { argumentIndex } from "../expression/member.ts";
import type { Scope } from "../expression/scope.ts";
import { ParameterNode, type SequenceNode, TextNode } from "./nodes.ts";
import type { Output } from "./output.ts";
import { Sql } from "./sql.ts";
import type { StatementCompiler } from "./statement-compiler.ts";
import { type ParseOptions, StatementParser, Usage } from "./statement-parser.ts";

/** A compiled statement. It belongs to the compiler that made it. */
export class Template extends Sql {
  readonly text: string;
  readonly usage = new Usage();
  /** Whether it has names other than `arg0`, `arg1` and so on. */
  readonly usesNames: boolean;
  /** How many positional arguments it can use, by `?` or by name. */
  readonly arity: number;
  /** Whether a setting of the session decides how its text reads. */
  readonly dependsOnSession: boolean;
  /** Whether every call sends the same text, so that `bindFixed` can be used. */
  readonly fixed: boolean;
  readonly compiler: StatementCompiler;
  readonly options: ParseOptions;
  readonly #root: SequenceNode;
  readonly #parameters: readonly ParameterNode[];
  #plan: Plan | undefined;
  #forNames: Template | undefined;

  constructor(text: string, compiler: StatementCompiler, options: ParseOptions = {}) {
    super();
    this.text = text;
    this.compiler = compiler;
    this.options = options;
    this.#root = new StatementParser(text, compiler, options, this.usage).sequence();
    const { nodes } = this.#root;
    this.#parameters = nodes.filter((node) => node instanceof ParameterNode);
    this.fixed = nodes.every((node) => node instanceof ParameterNode || node instanceof TextNode);
    const indexes = [...this.usage.names].map(argumentIndex);
    this.usesNames = indexes.includes(-1);
    this.arity = indexes.reduce((most, index) => Math.max(most, index + 1), this.usage.positionalCount);
    this.dependsOnSession = compiler.lexicon.dependsOnSession?.(text) ?? false;
  }

  /** The statement as it reads with named arguments: where `?` is an operator, it is then left alone. */
  get forNames(): Template {
    if (this.usage.positionalCount === 0 || !this.compiler.lexicon.questionOperators) return this;
    this.#forNames ??= new Template(this.text, this.compiler, { ...this.options, literalQuestionMarks: true });
    return this.#forNames;
  }

  write(out: Output, scope: Scope): void {
    this.#root.write(out, scope);
  }

  /** The hot path: only values are worked out. */
  bindFixed(scope: Scope): Command {
    const parameters = this.#parameters;
    const { encoder } = this.compiler;
    const values: BoundValue[] = [];
    for (let index = 0; index < parameters.length; index++) {
      values.push((parameters[index] as ParameterNode).bind(scope, encoder));
    }
    this.#plan ??= this.compiler.plan(this.#parts());
    return this.#plan(values);
  }

  #parts(): string[] {
    const parts = [""];
    for (const node of this.#root.nodes) {
      if (node instanceof TextNode) parts[parts.length - 1] += node.text;
      else parts.push("");
    }
    return parts;
  }
}
