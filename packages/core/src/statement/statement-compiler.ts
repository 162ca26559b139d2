import { BoundedCache } from "../cache/bounded-cache.ts";
import type { Command, Dialect, Lexicon, Plan } from "../driver/dialect.ts";
import { describe } from "../errors/describe.ts";
import { ParameterError } from "../errors/errors.ts";
import { syntaxError } from "../errors/position.ts";
import { Scope } from "../expression/scope.ts";
import { limits } from "../limits.ts";
import { resolveClauses } from "../rules/resolve-clauses.ts";
import type { Rule } from "../rules/user-rule.ts";
import { StatementBoundary } from "../sql/statement-boundary.ts";
import { type Token, tokenize } from "../sql/tokens.ts";
import type { ValueEncoder } from "../values/value-encoder.ts";
import { scopeFor } from "./arguments.ts";
import { Output } from "./output.ts";
import { Marker, type Piece, toParts, toTokens } from "./pieces.ts";
import { Sql, type Statement, TaggedSql } from "./sql.ts";
import type { ParseOptions } from "./statement-parser.ts";
import { Template } from "./template.ts";

export interface Language {
  readonly dialect: Dialect;
  readonly encoder: ValueEncoder;
  readonly macros: ReadonlyMap<string, string>;
  /** By name in lower case. */
  readonly rules: ReadonlyMap<string, Rule>;
}

const CACHE_LIMITS = { entries: limits.cachedStatements, characters: limits.cachedCharacters };

/** Compiles each statement once, and binds it to arguments. A data source has one. */
export class StatementCompiler implements Language {
  readonly dialect: Dialect;
  readonly encoder: ValueEncoder;
  readonly macros: ReadonlyMap<string, string>;
  readonly rules: ReadonlyMap<string, Rule>;
  readonly lexicon: Lexicon;
  readonly #templates = new BoundedCache<Template>(CACHE_LIMITS);
  readonly #plans = new BoundedCache<Plan>(CACHE_LIMITS);
  readonly #tagged = new WeakMap<TemplateStringsArray, Template>();
  readonly #variants = new WeakMap<Lexicon, StatementCompiler>();

  constructor(language: Language, lexicon = language.dialect.lexicon) {
    this.dialect = language.dialect;
    this.encoder = language.encoder;
    this.macros = language.macros;
    this.rules = language.rules;
    this.lexicon = lexicon;
  }

  /** The compiler for a session that reads text by other rules. */
  withLexicon(lexicon: Lexicon = this.lexicon): StatementCompiler {
    if (lexicon === this.lexicon) return this;
    if (!this.#variants.has(lexicon)) this.#variants.set(lexicon, new StatementCompiler(this, lexicon));
    return this.#variants.get(lexicon) as StatementCompiler;
  }

  /** Whether the statement can be read only once its connection is known. */
  dependsOnSession(statement: Statement): boolean {
    if (this.lexicon.dependsOnSession === undefined) return false;
    if (statement instanceof Template) return statement.dependsOnSession;
    const text = statement instanceof TaggedSql ? statement.strings.join("?") : statement;
    return typeof text === "string" && this.lexicon.dependsOnSession(text);
  }

  /** Templates with `options` are not cached: their owner keeps them. */
  compile(text: string, options?: ParseOptions): Template {
    if (options !== undefined) return new Template(text, this, options);
    return this.#templates.get(text) ?? this.#templates.set(text, new Template(text, this));
  }

  tagged(strings: TemplateStringsArray): Template {
    let template = this.#tagged.get(strings);
    if (template === undefined) {
      const slots = new Map<number, number>();
      let text = "";
      strings.raw.forEach((raw, index) => {
        if (index > 0) slots.set(text.length, index - 1);
        // JavaScript has no cooked text for an escape such as \1.
        text += (index > 0 ? "?" : "") + (strings[index] ?? raw);
      });
      template = this.compile(text, { slots, fragment: true, literalQuestionMarks: this.lexicon.questionOperators });
      this.#tagged.set(strings, template);
    }
    return template;
  }

  bind(statement: Statement, args: unknown, allowEmptyWhere = false): Command {
    const root = this.#root(statement);
    const scope = this.#scope(statement, root, args);
    const reading = readingFor(root, scope);
    if (reading instanceof Template && reading.fixed && !scope.slots.some(isFragment)) return reading.bindFixed(scope);
    const pieces = this.#write(reading, scope);
    if (this.dialect.sql === undefined || !pieces.some(isMarker)) return this.command(pieces);
    return this.command(resolveClauses(toTokens(pieces, this.lexicon), allowEmptyWhere));
  }

  /** Binds SQL as far as its tokens, for what must split or wrap it before `command`. */
  bindTokens(statement: Statement, args: unknown, allowEmptyWhere = false): Token[] {
    const root = this.#root(statement);
    const scope = this.#scope(statement, root, args);
    const pieces = this.#write(readingFor(root, scope), scope);
    const tokens = toTokens(pieces, this.lexicon);
    return pieces.some(isMarker) ? resolveClauses(tokens, allowEmptyWhere) : tokens;
  }

  command(items: readonly (Token | Piece)[]): Command {
    const { parts, values } = toParts(items);
    // The lengths keep two statements apart whatever characters their texts have.
    const key = parts.length > 1000 ? undefined : `${parts.map((part) => part.length)}:${parts.join("")}`;
    if (key === undefined) return this.plan(parts)(values);
    return (this.#plans.get(key) ?? this.#plans.set(key, this.plan(parts)))(values);
  }

  plan(parts: readonly string[]): Plan {
    if (parts.length === 1 && parts[0]?.trim() === "") throw syntaxError("the statement is empty", "", 0);
    if (this.dialect.sql !== undefined && parts.some((part) => part.includes(";")))
      this.#refuseStacked(parts.join("?"));
    return this.dialect.plan(parts);
  }

  #refuseStacked(text: string): void {
    const boundary = new StatementBoundary();
    let ended = false;
    let offset = 0;
    for (const token of tokenize(text, this.lexicon)) {
      if (ended && token.word !== "" && token.word !== ";") {
        throw syntaxError(
          "a second statement starts here; run several with multipleExecute or executeScript",
          text,
          offset,
        );
      }
      if (boundary.ends(token.word)) ended = true;
      offset += token.text.length;
    }
  }

  #root(statement: Statement): Sql {
    if (typeof statement === "string") return this.compile(statement);
    if (statement instanceof TaggedSql) return this.tagged(statement.strings);
    if (statement instanceof Template && statement.compiler !== this)
      return this.compile(statement.text, statement.options);
    if (statement instanceof Sql) return statement;
    throw new ParameterError(`a statement is a string or sql\`…\`, not ${describe(statement)}`);
  }

  #scope(statement: Statement, root: Sql, args: unknown): Scope {
    const scope = scopeFor(args, root instanceof Template ? root : undefined);
    if (!(statement instanceof TaggedSql)) return scope;
    if (args instanceof Scope) return scope.child(undefined, statement.values);
    scope.slots = statement.values;
    return scope;
  }

  #write(root: Sql, scope: Scope): Piece[] {
    const out = new Output(this);
    root.write(out, scope);
    return out.pieces;
  }
}

function readingFor(root: Sql, scope: Scope): Sql {
  return root instanceof Template && scope.named !== undefined ? root.forNames : root;
}

function isFragment(value: unknown): boolean {
  return value instanceof Sql;
}

function isMarker(piece: Piece): boolean {
  return piece instanceof Marker;
}
