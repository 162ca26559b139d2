import { exactInteger } from "@quern/core";
import { isSecret } from "../grammar/redact.ts";
import type { Word } from "../grammar/word.ts";
import { type Reply, textOrBytes } from "./reply.ts";

/** The reply to `words`, from the parser's form of it, in which integers are strings and text is buffers. */
export function decodeReply(raw: unknown, words: readonly Word[]): Reply {
  if (Buffer.isBuffer(raw)) return textOrBytes(raw);
  if (typeof raw === "string") return exactInteger(raw);
  if (Array.isArray(raw)) return raw.map((element) => decodeReply(element, words));
  return raw instanceof Error ? withoutValues(raw, words) : null;
}

/** The server quotes the arguments of an unknown command, and any part of a password rule that it dislikes. */
function withoutValues(refusal: Error, words: readonly Word[]): Error {
  let message = refusal.message.replace(/, with args beginning with:.*/s, "");
  if (words.some((_, at) => isSecret(words, at))) message = message.replace(/'.*'/s, "'***'");
  Reflect.deleteProperty(refusal, "command");
  return Object.assign(refusal, { message, stack: `${refusal.name}: ${message}` });
}
