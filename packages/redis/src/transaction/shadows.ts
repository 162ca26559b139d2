import { randomUUID } from "node:crypto";
import type { Call } from "../commands/call.ts";
import { keyPositions } from "../commands/command-spec.ts";
import { joinWords, type Word, wordId } from "../grammar/word.ts";
import { keySlot } from "../network/key-slot.ts";
import { type Reply, textOrBytes } from "../network/reply.ts";

/** The shadow keys of one preview. Each starts with its key, so that an ACL's key patterns allow it too. */
export class Shadows {
  readonly #suffix = `:quern-shadow:${randomUUID()}`;
  readonly #slot: number | undefined;
  readonly #byKey = new Map<string, Word>();
  readonly #keys = new Map<string, Word>();

  /** On a cluster, `slot` is where the keys are. */
  constructor(slot: number | undefined) {
    this.#slot = slot;
  }

  get all(): Word[] {
    return [...this.#byKey.values()];
  }

  of(key: Word): Word {
    const id = wordId(key);
    let shadow = this.#byKey.get(id);
    if (shadow === undefined) {
      shadow = this.#name(key);
      this.#byKey.set(id, shadow);
      this.#keys.set(wordId(shadow), textOrBytes(key));
    }
    return shadow;
  }

  /** The command's words, with shadows for its keys. */
  redirect({ spec, words }: Call): Word[] {
    const redirected = [...words];
    for (const at of keyPositions(spec, words)) redirected[at] = this.of(words[at] as Word);
    return redirected;
  }

  /** The reply, with keys wherever it names their shadows. */
  restore(reply: Reply): Reply {
    if (Array.isArray(reply)) return reply.map((element) => this.restore(element));
    if (reply instanceof Error) return Object.assign(reply, { message: reply.message.replaceAll(this.#suffix, "") });
    return typeof reply === "string" || Buffer.isBuffer(reply) ? (this.#keys.get(wordId(reply)) ?? reply) : reply;
  }

  #name(key: Word): Word {
    const plain = joinWords([key, this.#suffix]);
    if (this.#slot === undefined || keySlot(plain) === this.#slot) return plain;
    const tagged = joinWords([plain, "{", key, "}"]);
    if (keySlot(tagged) === this.#slot) return tagged;
    // A key that is empty or has a stray brace cannot be a hash tag. One name in 16,384 falls in its slot.
    for (let number = 0; ; number++) {
      const name = joinWords([plain, `:${number}`]);
      if (keySlot(name) === this.#slot) return name;
    }
  }
}
