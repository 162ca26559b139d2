import { type Lexicon, tokenize } from "@quern/core";

export interface InsertTarget {
  /** As written, with its schema and quotes. */
  readonly table: string;
  /** The statement without the `;` and the comments at its end. */
  readonly body: string;
}

/** The parts of an `insert` that a `returning` clause can be added to; `undefined` for any other statement. */
export function insertTarget(text: string, lexicon: Lexicon): InsertTarget | undefined {
  const all = tokenize(text, lexicon);
  let depth = 0;
  const outer = all.filter(({ word }) => {
    if (word === ")") depth--;
    const isOuter = depth === 0 && word !== "";
    if (word === "(") depth++;
    return isOuter;
  });
  const words = outer.map((token) => token.word);
  const insert = words.findIndex((word, at) => word === "insert" && words[at + 1] === "into");
  if (insert === -1 || (insert > 0 && words[0] !== "with") || words.includes("returning")) return undefined;

  let end = insert + 3;
  while (words[end] === ".") end += 2;
  const last = all.findLastIndex(({ word }) => word !== "" && word !== ";");
  const join = (tokens: typeof all): string => tokens.map((token) => token.text).join("");
  return { table: join(outer.slice(insert + 2, end)), body: join(all.slice(0, last + 1)) };
}
