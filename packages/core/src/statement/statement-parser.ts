import type { Lexicon } from "../driver/dialect.ts";
import { ParameterError } from "../errors/errors.ts";
import { positionOf, syntaxError } from "../errors/position.ts";
import { compileExpression, type Expression } from "../expression/compile-expression.ts";
import { limits } from "../limits.ts";
import { parseRule } from "../rules/parse-rule.ts";
import { isComment, isNameCode } from "../sql/sql-lexicon.ts";
import { InListNode, inListHead } from "./in-list-node.ts";
import { ListMembers } from "./list-members.ts";
import { ParameterNode, SequenceNode, SubstitutionNode, TextNode } from "./nodes.ts";
import type { Node } from "./output.ts";
import { PairsNode } from "./pairs-node.ts";
import { expressionEnd, parameterOptions } from "./parameter-syntax.ts";
import type { StatementCompiler } from "./statement-compiler.ts";

export interface ParseOptions {
  /** Leave `?` as text, for a dialect in which it is an operator. */
  readonly literalQuestionMarks?: boolean;
  /** In the `"words"` grammar a newline is then white space, and only `;` separates commands. */
  readonly joinLines?: boolean;
  /** More text will follow, so a comment at the end must be closed. */
  readonly fragment?: boolean;
  /** Text that `${}` passes besides names and numbers. */
  readonly allowText?: (text: string) => boolean;
  /** For the `sql` tag: which of its values stands at each offset. */
  readonly slots?: ReadonlyMap<number, number>;
}

/** What a statement asks of its arguments. */
export class Usage {
  positionalCount = 0;
  /** How many of the `?` stand alone in `in (…)`. */
  listCount = 0;
  /** How many of the `?` look like a jsonb operator. */
  operatorCount = 0;
  readonly names = new Set<string>();
  /** The rules and macros that are open while parsing, outermost first. */
  readonly open: string[] = [];
  macroExpansions = 0;
}

const PATH = /[\p{L}_][\p{L}\p{M}\p{N}_]*(?:\.[\p{L}_][\p{L}\p{M}\p{N}_]*|\[(?:\d+|'[^'\\]*')\]){0,200}/uy;
const ANGLE_PAIRS = /@<\s*pairs\s*[,>]/iy;
const JSONB_OPERAND = /[|&](?!\|)|\s*'/y;

/** Finds the parameters and rules in a statement's text. `parseRule` continues from here for each rule. */
export class StatementParser {
  readonly text: string;
  readonly compiler: StatementCompiler;
  readonly options: ParseOptions;
  readonly usage: Usage;
  readonly lexicon: Lexicon;
  readonly #members = new ListMembers();
  at = 0;

  constructor(text: string, compiler: StatementCompiler, options: ParseOptions, usage: Usage) {
    this.text = text;
    this.compiler = compiler;
    this.options = options;
    this.usage = usage;
    this.lexicon = compiler.lexicon;
    if (text.length > limits.statementCharacters) {
      this.refuse(
        `the statement has more than ${limits.statementCharacters} characters; bind its data, or run it as a script`,
        0,
      );
    }
  }

  refuse(problem: string, at = this.at): never {
    throw syntaxError(problem, this.text, at);
  }

  /** Parses up to `closer`, and stops on it; with none, to the end. With `bareLists`, `in :ids` needs no parentheses. */
  sequence(closer?: string, bareLists = false): SequenceNode {
    const { text, lexicon } = this;
    const start = this.at;
    const words = lexicon.grammar === "words";
    const [opening, closing] = closer === ">" ? "()" : "{}";
    const nodes: Node[] = [];
    let pending = "";
    let from = start;
    let depth = 0;
    let opaqueEnd = start;
    let lineComment = false;
    const replace = (length: number, replacement: string): void => {
      pending += text.slice(from, this.at) + replacement;
      this.at += length;
      from = this.at;
    };

    while (this.at < text.length) {
      const at = this.at;
      const char = text[at] as string;
      if (depth === 0 && char === closer) break;
      const wordStart = at === start || text.charCodeAt(at - 1) <= 32;
      let node = "?:#$@".includes(char) ? this.#parameter(char, wordStart, closer) : undefined;
      if (node !== undefined) {
        pending += text.slice(from, at);
        if (!words && (node instanceof ParameterNode || node instanceof PairsNode)) {
          [node, pending] = this.#inList(node, pending, bareLists, char);
        }
        // Lists repeat their separator, and one node can stand for them all.
        const earlier = nodes.at(-2);
        if (earlier instanceof TextNode && earlier.text === pending) nodes.push(earlier);
        else if (pending !== "") nodes.push(new TextNode(pending));
        nodes.push(node);
        pending = "";
        from = this.at;
      } else if (char === "?" && text[at + 1] === "?" && (!words || (wordStart && this.#endsWord(at + 2, closer)))) {
        replace(2, "?");
      } else if (
        words &&
        this.options.joinLines &&
        (char === "\n" || char === "\r" || /^\\\r?\n/.test(text.slice(at, at + 3)))
      ) {
        replace(1, " ");
      } else {
        this.at = this.#skipOpaque(at);
        if (this.at > at) {
          opaqueEnd = this.at;
          lineComment = char === "-" || char === "#";
        } else {
          if (!words) this.#members.pass(text, at);
          if (char === opening) depth++;
          else if (char === closing && depth > 0) depth--;
          this.at++;
        }
      }
    }

    let end = this.at;
    // The newline that ends a comment is not trimmed with the rest.
    if (closer !== undefined) while (end > Math.max(from, opaqueEnd) && text.charCodeAt(end - 1) <= 32) end--;
    pending += text.slice(from, end);
    if (this.options.fragment && lineComment && opaqueEnd === text.length && !text.endsWith("\n")) pending += "\n";
    if (pending !== "") nodes.push(new TextNode(pending));
    return new SequenceNode(nodes);
  }

  /** Parses an expression up to the next `,` or `closer`, and stops on that. */
  expression(closer: string): Expression {
    const start = this.at;
    this.at = expressionEnd(this.text, start, closer);
    if (this.at === -1) this.refuse(`expected ${closer}`, start);
    return this.#compile(this.text.slice(start, this.at).trim(), start);
  }

  /** Parses a value as a rule's argument: a parameter in any spelling, or a bare expression. */
  argument(closer: string): ParameterNode {
    const char = this.text[this.at];
    if (this.options.slots?.has(this.at)) return this.#slot();
    if (char === "?") {
      this.at++;
      return this.positional();
    }
    if (this.text.startsWith("#{", this.at)) return this.#braced();
    if (char === ":") this.at++;
    return new ParameterNode(this.expression(closer).evaluate);
  }

  /** Takes the next positional argument. The order is the text's, whichever rules drop out. */
  positional(): ParameterNode {
    if (this.options.slots !== undefined) {
      throw new ParameterError("a ? in a sql`…` template has no value; write ${value}, or ?? for a question mark");
    }
    return new ParameterNode(this.usage.positionalCount++);
  }

  #parameter(char: string, wordStart: boolean, closer: string | undefined): Node | undefined {
    const { text, at } = this;
    const words = this.lexicon.grammar === "words";
    if (char === "?") {
      if (this.options.slots?.has(at)) return this.#slot();
      if (text[at + 1] === "?" || this.options.literalQuestionMarks) return undefined;
      if (words && !(wordStart && this.#endsWord(at + 1, closer))) return undefined;
      if (/\d/.test(text[at + 1] ?? "")) this.refuse("numbered placeholders are not supported; write ? or :name");
      if (matchAt(JSONB_OPERAND, text, at + 1)) this.usage.operatorCount++;
      this.at++;
      return this.positional();
    }
    if (char === ":") {
      // After a name, a bracket or a colon it is a slice, a label or a cast.
      const attached = isNameCode(text.charCodeAt(at - 1)) || ":)]?".includes(text[at - 1] ?? " ");
      const path = (words ? wordStart : wordStart || !attached) ? matchAt(PATH, text, at + 1) : undefined;
      if (path === undefined) return undefined;
      this.at += path.length + 1;
      return new ParameterNode(this.#compile(path, at, `:${path}`).evaluate);
    }
    if (char === "@") return text[at + 1] === "{" || matchAt(ANGLE_PAIRS, text, at) ? parseRule(this) : undefined;
    if (text[at + 1] !== "{") return undefined;
    if (char === "#") return this.#braced();
    this.at += 2;
    const { evaluate } = this.expression("}");
    if (text[this.at++] !== "}") this.refuse("expected } after the expression", this.at - 1);
    return new SubstitutionNode(evaluate, text.slice(at, this.at), this.options.allowText);
  }

  #braced(): ParameterNode {
    const { text, at } = this;
    const end = expressionEnd(text, at + 2, "}");
    const close = end === -1 ? -1 : text.indexOf("}", end);
    if (close === -1) this.refuse("this #{ is never closed");
    const source = text.slice(at + 2, end).trim();
    const refuse = (problem: string): never => this.refuse(problem, at);
    const options =
      end === close ? {} : parameterOptions(source, text.slice(end + 1, close), this.compiler.encoder, refuse);
    this.at = close + 1;
    if (options.output?.mode === "out") return new ParameterNode(() => null, options);
    return new ParameterNode(this.#compile(source, at, `#{${source}}`).evaluate, options);
  }

  #slot(): ParameterNode {
    const index = this.options.slots?.get(this.at++) as number;
    return new ParameterNode((scope) => scope.slots[index], { splices: true });
  }

  #inList(node: ParameterNode | PairsNode, before: string, bare: boolean, char: string): [Node, string] {
    const next = this.#afterBlanks(this.at);
    let head = this.text[next] === ")" ? inListHead(before, this.lexicon, true) : undefined;
    if (head !== undefined) {
      this.at = next + 1;
      this.#members.close();
    } else if (bare) head = inListHead(before, this.lexicon, false);
    if (head === undefined)
      return [node instanceof ParameterNode ? this.#members.guard(node, this.text[next]) : node, before];
    if (char === "?") this.usage.listCount++;
    return [new InListNode(head, node), before.slice(0, -head.text.length)];
  }

  /** The offset of the next character that is neither white space nor in a comment. */
  #afterBlanks(start: number): number {
    for (let at = start; ; ) {
      const isParameter = this.text.startsWith("#{", at);
      const end =
        this.text.charCodeAt(at) <= 32
          ? at + 1
          : isComment(this.text, at) && !isParameter
            ? this.lexicon.skip(this.text, at)
            : at;
      if (end <= at) return at;
      at = end;
    }
  }

  #compile(source: string, at: number, shown?: string): Expression {
    const { text } = this;
    const expression = compileExpression(source, () => positionOf(text, at), shown);
    const inPairs = this.usage.open.includes("pairs");
    for (const name of expression.names) if (!(inPairs && /^[kvi]$/.test(name))) this.usage.names.add(name);
    return expression;
  }

  #skipOpaque(at: number): number {
    const end = this.lexicon.skip(this.text, at);
    const comment = isComment(this.text, at);
    if (end === -1) this.refuse(comment ? "this comment is never closed" : "this quote is never closed", at);
    const { slots } = this.options;
    for (let inside = at; slots !== undefined && !comment && inside < end; inside++) {
      if (slots.has(inside)) this.refuse("a ${value} inside quotes cannot be bound; leave the quotes out", inside);
    }
    return end;
  }

  #endsWord(at: number, closer: string | undefined): boolean {
    const blank = (offset: number): boolean => !(this.text.charCodeAt(offset) > 32) || this.text[offset] === closer;
    return blank(at) || ((this.text[at] === ";" || this.text[at] === "\\") && blank(at + 1));
  }
}

function matchAt(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0];
}
