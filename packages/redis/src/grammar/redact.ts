import { splitCommands, type WrittenWord } from "./split-commands.ts";
import { joinWords, keyword, type Word } from "./word.ts";

const MAY_HOLD_SECRET = /auth|setuser|pass/i;
const SECRET_SETTING = /PASS|AUTH$/;

/** Replaces the passwords written out in `AUTH`, `HELLO`, `MIGRATE`, `ACL SETUSER`, `CONFIG SET` and `SENTINEL`. */
export function redact(text: string): string {
  const first = MAY_HOLD_SECRET.exec(text);
  if (first === null) return text;
  let commands: WrittenWord[][];
  try {
    commands = splitCommands([text]);
  } catch {
    // Without words there is no telling where a password ends.
    return `${text.slice(0, first.index + first[0].length)} ***`;
  }
  let redacted = "";
  let copied = 0;
  for (const command of commands) {
    const words = command.map(({ pieces }) => joinWords(pieces as Word[]));
    for (const [at, { start, end }] of command.entries()) {
      if (words[at] === "?" || !isSecret(words, at)) continue;
      redacted += `${text.slice(copied, start)}***`;
      copied = end;
    }
  }
  return redacted + text.slice(copied);
}

/** Whether the word at `at` is a password, or may be one. */
export function isSecret(words: readonly Word[], at: number): boolean {
  const before = (distance: number): string => keyword(words[at - distance]);
  switch (keyword(words[0])) {
    case "AUTH":
      return at > 0;
    case "HELLO":
      return before(1) === "AUTH" || before(2) === "AUTH";
    case "MIGRATE":
      return before(1) === "AUTH" || before(1) === "AUTH2" || before(2) === "AUTH2";
    case "ACL":
      return at > 2 && /^[<>#!]/.test(String(words[at]));
    case "CONFIG":
    case "SENTINEL":
      return at > 2 && keyword(words[1]) !== "GET" && SECRET_SETTING.test(before(1));
    default:
      return false;
  }
}
