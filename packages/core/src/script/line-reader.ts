import { StatementSyntaxError } from "../errors/errors.ts";
import { countNewlines } from "../errors/position.ts";
import { limits } from "../limits.ts";

/** Hands out a script's text in whole lines, so that no token is ever cut in two unless it spans lines itself. */
export class LineReader {
  /** Whole lines that have been read and not yet dropped. */
  text = "";
  /** The line on which `text` starts, from 1. */
  line = 1;
  done = false;
  readonly #chunks: AsyncIterator<string> | Iterator<string>;
  #partial = "";
  #first = true;

  constructor(chunks: AsyncIterator<string> | Iterator<string>) {
    this.#chunks = chunks;
  }

  /** Adds at least one line, and at least `wanted` characters, unless the script ends first. */
  async more(wanted = 1): Promise<void> {
    const target = this.text.length + wanted;
    while (!this.done && this.text.length < target) {
      const step = await this.#chunks.next();
      this.done = step.done === true;
      const chunk: string = step.done ? "" : this.#first ? step.value.replace(/^\uFEFF/, "") : step.value;
      this.#first &&= chunk === "";
      const end = this.done ? 0 : chunk.lastIndexOf("\n") + 1;
      if (end > 0 || this.done) {
        this.text += this.#partial + chunk.slice(0, end);
        this.#partial = chunk.slice(end);
      } else this.#partial += chunk;
      if (this.text.length + this.#partial.length > limits.scriptStatementCharacters) {
        const problem = `a statement has more than ${limits.scriptStatementCharacters} characters, or a quote is never closed`;
        throw new StatementSyntaxError(problem, { line: this.line, column: 1 });
      }
    }
  }

  /** Drops the first `length` characters, and gives them. */
  take(length: number): string {
    const taken = this.text.slice(0, length);
    this.text = this.text.slice(length);
    this.line += countNewlines(taken);
    return taken;
  }

  /** The rest of the current line, with its end; `undefined` after the last. */
  async takeLine(): Promise<string | undefined> {
    if (this.text === "") await this.more();
    return this.text === "" ? undefined : this.take(this.text.indexOf("\n") + 1 || this.text.length);
  }
}
