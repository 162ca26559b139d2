import type { Token } from "./tokens.ts";

const ROUTINES = new Set(["trigger", "procedure", "function", "event"]);
const NOT_ROUTINES = new Set(["table", "view", "index", "type", "(", "as"]);
const OTHER_BLOCKS = new Set(["if", "loop", "while", "repeat"]);

/** Tells the `;` that ends a statement from one inside parentheses or inside the body of a trigger or routine. */
export class StatementBoundary {
  #first = "";
  #previous = "";
  #routine: boolean | undefined;
  #parentheses = 0;
  #blocks = 0;

  /** Takes each token's `word` in turn, and says whether it ends the statement. */
  ends(word: string): boolean {
    if (word === "") return false;
    const previous = this.#previous;
    this.#previous = previous === "." ? "name" : word;
    this.#first ||= word;
    if (word === ";" && this.#parentheses <= 0 && this.#blocks <= 0) {
      this.#first = "";
      this.#routine = undefined;
      this.#parentheses = 0;
      this.#blocks = 0;
      return true;
    }
    if (word === "(") this.#parentheses++;
    else if (word === ")") this.#parentheses--;
    if (this.#routine === undefined) this.#classify(word, previous);
    else if (this.#routine && previous !== "." && this.#parentheses === 0) this.#countBlocks(word, previous);
    return false;
  }

  #classify(word: string, previous: string): void {
    if (this.#first === "begin" && previous === "not" && word === "atomic") {
      this.#routine = true;
      this.#blocks = 1;
    } else if (this.#first === "create" && ROUTINES.has(word)) this.#routine = true;
    else if (NOT_ROUTINES.has(word)) this.#routine = false;
  }

  #countBlocks(word: string, previous: string): void {
    if (previous === "end" && OTHER_BLOCKS.has(word)) this.#blocks++;
    else if (word === "begin" || (word === "case" && previous !== "end")) this.#blocks++;
    else if (word === "end") this.#blocks--;
    // A trigger's body may be one `if … end if`. Only the server can tell where that ends.
    else if (previous === "row" && OTHER_BLOCKS.has(word)) this.#blocks = Number.POSITIVE_INFINITY;
  }
}

/** The statements among `tokens`, without their `;` and without those that are only white space and comments. */
export function splitStatements(tokens: readonly Token[]): Token[][] {
  const boundary = new StatementBoundary();
  const statements: Token[][] = [[]];
  for (const token of tokens) {
    if (boundary.ends(token.word)) statements.push([]);
    else statements.at(-1)?.push(token);
  }
  return statements.filter((statement) => statement.some((token) => token.word !== ""));
}
