import type { Dialect, Lexicon } from "../driver/dialect.ts";
import { StatementSyntaxError } from "../errors/errors.ts";
import { positionOf } from "../errors/position.ts";
import { StatementBoundary } from "../sql/statement-boundary.ts";
import { type Token, tokenAt } from "../sql/tokens.ts";
import type { LineReader } from "./line-reader.ts";

export interface ScriptStep {
  /** A statement, one whose data follows it in the script, or a client's backslash command. */
  readonly kind: "statement" | "copy" | "command";
  readonly text: string;
  readonly line: number;
}

const DELIMITER = /^delimiter[ \t]+(\S+)/i;
const END_OF_DATA = /(?<=^|\n)\\\.\r?(?:\n|$)/;

/** Finds a script's statements as the server's own client would, reading no further ahead than it must. */
export class ScriptSplitter {
  readonly #reader: LineReader;
  readonly #dialect: Dialect;
  #delimiter = ";";

  constructor(reader: LineReader, dialect: Dialect) {
    this.#reader = reader;
    this.#dialect = dialect;
  }

  /** `lexicon` is asked for each time, since a statement can change how the next one reads. */
  next(lexicon: Lexicon): Promise<ScriptStep | undefined> {
    return this.#dialect.sql === undefined ? this.#nextCommand() : this.#nextStatement(lexicon);
  }

  /** The lines after a `copy … from stdin`, up to `\.`. */
  async *copyData(): AsyncGenerator<string> {
    const reader = this.#reader;
    const { line } = reader;
    await reader.takeLine();
    for (;;) {
      if (reader.text === "") await reader.more();
      if (reader.text === "")
        throw new StatementSyntaxError("the data of this copy ends without \\., so the file is cut short", {
          line,
          column: 1,
        });
      const end = END_OF_DATA.exec(reader.text);
      const data = reader.take(end?.index ?? reader.text.length);
      if (data !== "") yield data;
      if (end === null) continue;
      reader.take(end[0].length);
      return;
    }
  }

  async #nextCommand(): Promise<ScriptStep | undefined> {
    const reader = this.#reader;
    for (;;) {
      const { line } = reader;
      let text = await reader.takeLine();
      if (text === undefined) return undefined;
      refuseBareReturn(text, line);
      if (/^\s*(?:#|$)/.test(text)) continue;
      for (let last = text; /\\\r?\n$/.test(last.slice(-3)); text += last) last = (await reader.takeLine()) ?? "";
      return { kind: "statement", text: text.trim(), line };
    }
  }

  async #nextStatement(lexicon: Lexicon): Promise<ScriptStep | undefined> {
    const reader = this.#reader;
    const directives = this.#dialect.sql?.script ?? {};
    for (;;) {
      if (reader.text === "") await reader.more();
      if (reader.text === "") return undefined;
      const { text, line } = reader;
      const token = this.#tokenAt(0, lexicon);
      if (token === undefined) await this.#readOn(0);
      else if (token.word === "") reader.take(token.text.length);
      else if (text.startsWith(this.#delimiter)) reader.take(this.#delimiter.length);
      else if (directives.backslashCommands && token.word === "\\") {
        return { kind: "command", text: ((await reader.takeLine()) as string).trim(), line };
      } else if (directives.delimiters && token.word === "delimiter" && DELIMITER.test(text)) {
        this.#delimiter = DELIMITER.exec((await reader.takeLine()) as string)?.[1] ?? ";";
      } else return this.#statement(lexicon, directives.backslashCommands === true);
    }
  }

  async #statement(lexicon: Lexicon, copies: boolean): Promise<ScriptStep> {
    const reader = this.#reader;
    const delimiter = this.#delimiter;
    const boundary = new StatementBoundary();
    const { line } = reader;
    const isCopy = copies && /^copy\b/i.test(reader.text.slice(0, 5));
    let kind: ScriptStep["kind"] = "statement";
    let previous = "";
    let at = 0;
    let end = 0;
    for (;;) {
      if (at === reader.text.length) await reader.more(at);
      const { text } = reader;
      if (at === text.length) break;
      const token = this.#tokenAt(at, lexicon);
      if (token === undefined) {
        await this.#readOn(at);
        continue;
      }
      if (delimiter === ";") {
        if (boundary.ends(token.word)) break;
      } else if (token.word !== "" && token.word !== "'") {
        // `end$$` is one token, with the delimiter inside it.
        const inside = text.slice(at, at + token.text.length + delimiter.length - 1).indexOf(delimiter);
        if (inside > 0) end = at + inside;
        if (inside !== -1) {
          at += inside;
          break;
        }
      }
      at += token.text.length;
      if (token.word === "") continue;
      if (isCopy && previous === "from" && token.word === "stdin") kind = "copy";
      previous = token.word;
      end = at;
    }
    return { kind, text: reader.take(at + delimiter.length).slice(0, end), line };
  }

  #tokenAt(at: number, lexicon: Lexicon): Token | undefined {
    const { text, line } = this.#reader;
    const token = tokenAt(text, at, lexicon);
    if (token?.word === "" && (text[at] === "-" || text[at] === "#")) refuseBareReturn(token.text, line);
    return token;
  }

  /** Reads more for a string or comment that has not ended. Doubling the text keeps scanning it again linear. */
  async #readOn(at: number): Promise<void> {
    const reader = this.#reader;
    if (!reader.done) return reader.more(reader.text.length);
    const { line, column } = positionOf(reader.text, at);
    throw new StatementSyntaxError("this quote or comment is never closed", { line: reader.line + line - 1, column });
  }
}

// To the server a CR alone ends no line, so a comment or a command would silently swallow the rest of the file.
function refuseBareReturn(oneLine: string, line: number): void {
  if (!/\r[^\r\n]/.test(oneLine)) return;
  throw new StatementSyntaxError("lines end in CR alone; save the script with LF or CRLF", { line, column: 1 });
}
