import { wordSet } from "@quern/core";
import { wordsOf } from "./postgres-lexicon.ts";

const TEST = /^(?:is (?:not )?null|isnull|notnull)(?: |$)/;
const BEFORE_AN_OPERAND = wordSet("( , select where having on when then else and or not");

/** Whether the value at `index` is the whole operand of `is null`, where the server has no way to infer its type. */
export function isNullTest(index: number, parts: readonly string[]): boolean {
  const after = parts[index + 1] as string;
  if (!/null/i.test(after)) return false;
  const following = wordsOf(after);
  const preceding = wordsOf(parts[index] as string);
  while (following[0] === ")" && preceding.at(-1) === "(") {
    following.shift();
    preceding.pop();
  }
  return TEST.test(following.slice(0, 3).join(" ")) && BEFORE_AN_OPERAND.has(preceding.at(-1) ?? "");
}
