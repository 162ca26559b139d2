import type { Scope } from "../expression/scope.ts";
import type { ParameterNode, SequenceNode } from "../statement/nodes.ts";
import type { StatementParser } from "../statement/statement-parser.ts";
import { plainValue } from "../values/sql-arg.ts";

/** Reads the comma-separated arguments of one rule. The last may be a body, in which commas are text. */
export class RuleReader {
  readonly parser: StatementParser;
  readonly name: string;
  /** The offset of its `@`. */
  readonly start: number;
  readonly #closer: string;

  constructor(parser: StatementParser, name: string, start: number) {
    this.parser = parser;
    this.name = name;
    this.start = start;
    this.#closer = parser.text[start + 1] === "<" ? ">" : "}";
  }

  refuse(problem: string): never {
    return this.parser.refuse(`@{${this.name}} ${problem}`, this.start);
  }

  get hasMore(): boolean {
    return this.skipSpace() === ",";
  }

  /** The text from the rule's start to where reading has come. */
  get written(): string {
    return this.parser.text.slice(this.start, this.parser.at);
  }

  /** A condition, which may also be spelled as a parameter. */
  test(): (scope: Scope) => boolean {
    const { source } = this.argument("a test");
    return (scope) => Boolean(plainValue(source(scope, true)));
  }

  argument(what: string): ParameterNode {
    this.comma(what);
    return this.parser.argument(this.#closer);
  }

  body(bareLists = false): SequenceNode {
    this.comma("its text");
    return this.rest(bareLists);
  }

  rest(bareLists = false): SequenceNode {
    return this.parser.sequence(this.#closer, bareLists);
  }

  /** The body as written: nothing is looked for in it. */
  verbatim(): string {
    this.comma("its text");
    const { parser } = this;
    const start = parser.at;
    for (let depth = 0; parser.at < parser.text.length; ) {
      const char = parser.text[parser.at];
      if (parser.options.slots?.has(parser.at)) this.refuse("cannot hold a ${value}");
      if (char === "}" && depth-- === 0) break;
      if (char === "{") depth++;
      const end = parser.text[parser.at + 1] === "{" ? parser.at : parser.lexicon.skip(parser.text, parser.at);
      parser.at = end === -1 ? parser.text.length : Math.max(end, parser.at + 1);
    }
    return parser.text.slice(start, parser.at);
  }

  /** Takes what `pattern`, which is sticky, matches here. */
  take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.parser.at;
    const match = pattern.exec(this.parser.text);
    if (match !== null) this.parser.at += match[0].length;
    return match;
  }

  comma(what: string): void {
    if (!this.hasMore) this.refuse(`needs ${what} after a comma`);
    this.parser.at++;
    this.skipSpace();
  }

  close(): void {
    const char = this.skipSpace();
    if (char !== this.#closer)
      this.refuse(char === undefined ? "is never closed" : `has too many arguments, or lacks its ${this.#closer}`);
    this.parser.at++;
  }

  /** Gives the character that follows. */
  skipSpace(): string | undefined {
    const { parser } = this;
    while (parser.text.charCodeAt(parser.at) <= 32) parser.at++;
    return parser.text[parser.at];
  }
}
