import {
  compileExpression,
  type Expression,
  Marker,
  type Node,
  Scope,
  SequenceNode,
  type Sql,
  type StatementCompiler,
  StatementSyntaxError,
  type Template,
  Text,
  WrittenSql,
} from "@quern/core";
import { hasSeparator } from "../execution/mapped-statement.ts";
import {
  type Content,
  countLines,
  type Element,
  isElement,
  locating,
  refuse,
  required,
  type TextRun,
  unsupported,
  withoutPosition,
} from "../files/element.ts";
import { compileText } from "./compile-text.ts";
import { elements } from "./elements.ts";
import { SPACE, withOwnParentheses } from "./enclosure.ts";

/** Compiles the text and the dynamic elements of one statement. */
export class BodyCompiler {
  readonly compiler: StatementCompiler;
  /** The names that it asks of the arguments, each with where it first does. */
  readonly names = new Map<string, Content>();
  /** The names that `<foreach>` and `<bind>` give. */
  readonly locals: string[] = [];
  /** Whether its SQL has a `;`. */
  stacked = false;
  #positionalCount = 0;

  constructor(compiler: StatementCompiler) {
    this.compiler = compiler;
  }

  /** Text alone gives a template, which binds as fast as any other. Blank contents give `undefined`. */
  statement(contents: readonly Content[]): Sql | undefined {
    const [first, ...others] = grouped(contents);
    if (first === undefined) return undefined;
    if (Array.isArray(first) && others.length === 0) {
      const template = this.#template(first, false);
      if (!template.text.includes("${")) return template;
    }
    const root = this.sequence(contents);
    return new WrittenSql((out, scope) => {
      const pieces = out.capture(root, scope);
      // A ${…} that gave nothing may have been the filter. At the start, the marker guards without mending anything.
      if (pieces.some((piece) => piece instanceof Text && piece.text === "")) out.pieces.push(Marker.noFilter);
      out.append(pieces[0] === SPACE ? pieces.slice(1) : pieces);
    });
  }

  sequence(contents: readonly Content[]): Node {
    return new SequenceNode(
      grouped(withOwnParentheses(contents)).map((part) => {
        if (Array.isArray(part)) return this.#text(part);
        return (elements.get(part.name) ?? unsupported(part, [...elements.keys(), "include"]))(part, this);
      }),
    );
  }

  /** Statement text that stands in an attribute. */
  text(text: string, { file, line }: Element): Node {
    return this.sequence([{ text, file, line }]);
  }

  expression(element: Element, attribute: string): Expression {
    const source = required(element, attribute);
    const expression = locating(element, () => {
      if (/@[\w.$]+@/.test(source.replace(/'[^']*'|"[^"]*"/g, "")))
        throw new StatementSyntaxError(`Java's static members cannot be used, as in ${source}`, { line: 1, column: 1 });
      return compileExpression(source, () => ({ line: element.line, column: 1 }));
    });
    this.#note(expression.names, element);
    return expression;
  }

  #text(runs: readonly TextRun[]): Node {
    const template = this.#template(runs, true);
    // Each template counts its ? from the first argument.
    const before = this.#positionalCount;
    const shifted = before > 0 && template.usage.positionalCount > 0;
    this.#positionalCount += template.usage.positionalCount;
    return {
      write(out, scope) {
        out.pieces.push(SPACE);
        template.write(out, shifted ? after(before, scope) : scope);
      },
    };
  }

  #template(runs: readonly TextRun[], fragment: boolean): Template {
    const [first] = runs as [TextRun];
    const text = runs.map((run) => run.text).join("\n");
    let template: Template;
    try {
      template = compileText(text, this.compiler, fragment);
    } catch (error) {
      if (!(error instanceof StatementSyntaxError)) throw error;
      return refuse(lineIn(runs, error.line), withoutPosition(error.message), error);
    }
    this.stacked ||= hasSeparator(text, this.compiler);
    this.#note(template.usage.names, first);
    return template;
  }

  #note(names: Iterable<string>, at: Content): void {
    for (const name of names) if (!this.locals.includes(name) && !this.names.has(name)) this.names.set(name, at);
  }
}

/** The elements, and between them the runs of text that stand together, trimmed. */
function grouped(contents: readonly Content[]): (Element | TextRun[])[] {
  const parts: (Element | TextRun[])[] = [];
  for (const content of contents) {
    if (isElement(content)) parts.push(content);
    else if (content.text.trim() !== "") {
      const blank = content.text.slice(0, content.text.search(/\S/));
      const run = { ...content, text: content.text.trim(), line: content.line + countLines(blank) };
      const last = parts.at(-1);
      if (Array.isArray(last)) last.push(run);
      else parts.push([run]);
    }
  }
  return parts;
}

/** Where a line of the joined runs was written, which after an `<include>` may be another file. */
function lineIn(runs: readonly TextRun[], line: number): TextRun {
  let below = line - 1;
  for (const run of runs) {
    if (below <= countLines(run.text)) return { ...run, line: run.line + below };
    below -= countLines(run.text) + 1;
  }
  return runs[0] as TextRun;
}

function after(count: number, scope: Scope): Scope {
  return Object.assign(new Scope(scope.positional.slice(count)), { parent: scope, absentIsNull: true });
}
