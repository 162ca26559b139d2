import { UnsupportedOperationError } from "@quern/core";
import type { Word } from "../grammar/word.ts";
import type { Commands } from "../network/link.ts";
import type { Reply } from "../network/reply.ts";
import { accepted } from "../network/translate-refusal.ts";
import { listOf } from "../results/table.ts";
import type { MemberType } from "./key-traits.ts";

/** How a shadow key comes to stand for a stored one. The key is watched before the probes run. */
export interface Seed {
  readonly probes: Commands;
  /** The commands that fill the shadow, given the replies to the probes. */
  fill(shadow: Word, answers: readonly Reply[]): Commands;
}

const MEMBER_COMMANDS = {
  hash: { size: "HLEN", read: "HMGET", write: "HSET" },
  set: { size: "SCARD", read: "SMISMEMBER", write: "SADD" },
  zset: { size: "ZCARD", read: "ZMSCORE", write: "ZADD" },
} as const;

/** All of the key. */
export function copySeed(key: Word, limitBytes: number, name: string): Seed {
  return {
    probes: [["MEMORY", "USAGE", key, "SAMPLES", "100"]],
    fill(shadow, [bytes]) {
      if (bytes instanceof Error) throw previewRefused(bytes);
      if (Number(bytes) <= limitBytes) return [["COPY", key, shadow]];
      throw new UnsupportedOperationError(
        `inside a transaction the result of ${name} is worked out on a copy of its keys, and one takes ${bytes} bytes, ` +
          `over previewLimitBytes (${limitBytes}); read before writing, use execute(), or raise the limit`,
      );
    },
  };
}

/** Only that the key exists, and until when. */
export function presenceSeed(key: Word): Seed {
  return { probes: expiryProbes(key), fill: (shadow, answers) => withExpiry(shadow, answers, [standIn(shadow)]) };
}

/** The members named, and one more that stands for all the others, so that the shadow empties when the key would. */
export function memberSeed(key: Word, type: MemberType, members: readonly Word[]): Seed {
  const { size, read, write } = MEMBER_COMMANDS[type];
  return {
    probes: [...expiryProbes(key), [size, key], [read, key, ...members]],
    fill(shadow, answers) {
      const [, , total, values] = answers;
      if (total instanceof Error && total.message.startsWith("WRONGTYPE")) {
        return withExpiry(shadow, answers, [standIn(shadow)]);
      }
      if (total instanceof Error || values instanceof Error) {
        throw previewRefused((total instanceof Error ? total : values) as Error);
      }
      const present = listOf(values).flatMap((value, at): [Word, Word][] =>
        value === null || value === 0 ? [] : [[members[at] as Word, value as Word]],
      );
      if (Number(total) > present.length) present.push([shadow, "0"]);
      const entries = present.flatMap(([member, value]) =>
        type === "set" ? [member] : type === "hash" ? [member, value] : [value, member],
      );
      return entries.length === 0 ? [] : withExpiry(shadow, answers, [[write, shadow, ...entries]]);
    },
  };
}

/** Makes the key exist, if it does not. */
export function standIn(shadow: Word): Word[] {
  return ["SET", shadow, "", "NX"];
}

/** For a server that lacks or forbids a command that previews are made of. */
export function previewRefused(cause: Error): Error {
  if (!/^(?:NOPERM|ERR unknown)/.test(cause.message)) accepted(cause);
  return new UnsupportedOperationError(
    "inside a transaction this result is worked out on shadow keys with COPY, MEMORY USAGE and UNLINK (Redis 6.2 or " +
      `later), and the server refused: ${cause.message}; allow that, or use execute(), which asks for no result`,
    { cause },
  );
}

// PEXPIRETIME is exact, but servers before 7.0 lack it.
function expiryProbes(key: Word): Commands {
  return [
    ["PTTL", key],
    ["PEXPIRETIME", key],
  ];
}

function withExpiry(shadow: Word, [left, at]: readonly Reply[], contents: Commands): Commands {
  if (left instanceof Error) throw previewRefused(left);
  if (left === -2) return [];
  if (left === -1) return contents;
  return [...contents, at instanceof Error ? ["PEXPIRE", shadow, String(left)] : ["PEXPIREAT", shadow, String(at)]];
}
