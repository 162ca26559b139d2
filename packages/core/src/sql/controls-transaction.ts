import type { Lexicon } from "../driver/dialect.ts";
import { tokenAt } from "./tokens.ts";

const PLAINLY_NOT = /^\s*(?:select|insert|update|delete|with)\b/i;
const CONTROL = /^(?:commit|end|abort|rollback(?! (?:\w+ )?to )|begin(?! not atomic)|(?:start|prepare) transaction) /;

/** Whether a statement begins or ends a transaction. Rolling back to a savepoint does neither. */
export function controlsTransaction(text: string, lexicon: Lexicon): boolean {
  if (PLAINLY_NOT.test(text)) return false;
  let words = "";
  for (let at = 0, count = 0; at < text.length && count < 3; ) {
    const token = tokenAt(text, at, lexicon);
    if (token === undefined) break;
    at += token.text.length;
    if (token.word === "" || token.word === ";") continue;
    words += `${token.word} `;
    count++;
  }
  return CONTROL.test(words);
}
