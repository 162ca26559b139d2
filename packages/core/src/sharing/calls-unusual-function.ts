import { wordSet } from "../sql/word-set.ts";

const HARMLESS_BEFORE_PARENTHESIS = wordSet(
  "select from join on using where having by and or not in any all exists as when then else union limit offset " +
    "between like ilike over filter cast coalesce nullif greatest least count sum min max avg lower upper unnest",
);

/** Whether a statement's words call any function but the most ordinary ones. Another may write, lock or wait. */
export function callsUnusualFunction(words: readonly string[]): boolean {
  return words.some(
    (word, at) => words[at + 1] === "(" && /^[\w'\u0080-\uffff]/.test(word) && !HARMLESS_BEFORE_PARENTHESIS.has(word),
  );
}
