import { type Call, keysOf } from "../commands/call.ts";
import { names } from "../commands/names.ts";
import { hasKeyword, keyword, type Word } from "../grammar/word.ts";

/** What a command does to the data, as far as its words tell. */
export interface Effect {
  /** False for a command that changes nothing, and so can run before the commit. */
  readonly isWrite: boolean;
  readonly keys: readonly Word[];
  /** The keys whose contents decide what it writes, or for a read what it replies. */
  readonly reads: readonly Word[];
  readonly writes: readonly Word[];
  /** It may read any key if it is a read, or change any key if it is a write. */
  readonly anyKey?: boolean;
  /** Why it must not run on shadow keys. */
  readonly opaque?: string;
}

const REPLACES = names("SETEX PSETEX MSET DEL UNLINK");
const STORES_IN_FIRST = names(
  "SDIFFSTORE SINTERSTORE SUNIONSTORE ZDIFFSTORE ZINTERSTORE ZUNIONSTORE ZRANGESTORE GEOSEARCHSTORE BITOP",
);
const MAY_STORE_IN_LAST = names("SORT SORT_RO GEORADIUS GEORADIUSBYMEMBER");
const READS_KEYSPACE = names("KEYS SCAN DBSIZE RANDOMKEY");
const CHANGES_KEYSPACE = names("FLUSHDB FLUSHALL SWAPDB DEBUG");
const SCRIPTS = names("EVAL EVALSHA FCALL EVAL_RO EVALSHA_RO FCALL_RO");
const HARMLESS =
  /^(?:PING|ECHO|TIME|INFO|ROLE|LASTSAVE|COMMAND.*|PUBSUB\|.*|SCRIPT\|(?:LOAD|EXISTS)|CLUSTER\|KEYSLOT|.*\|(?:GET|GETNAME|ID|INFO|LIST|LEN|STATS|WHOAMI|HELP))$/;

export function effectOf(call: Call): Effect {
  const { spec, words } = call;
  const { name } = spec;
  const keys = keysOf(call);
  const readOnly = spec.flags.has("readonly");
  const read: Effect = { isWrite: false, keys, reads: keys, writes: [] };
  const write: Effect = { isWrite: true, keys, reads: keys, writes: keys };

  if (REPLACES.has(name) || (name === "SET" && replacesAnything(words))) return { ...write, reads: [] };
  if (!spec.known) return { ...write, anyKey: true, opaque: "its keys are unknown" };
  if (SCRIPTS.has(name)) return { ...(readOnly ? read : write), anyKey: keys.length === 0, opaque: "it is a script" };
  if (MAY_STORE_IN_LAST.has(name)) {
    const opaque = name.startsWith("SORT") && hasPattern(words) ? "its patterns name other keys" : undefined;
    if (keys.length < 2) return { ...read, anyKey: opaque !== undefined };
    return { ...write, reads: keys.slice(0, 1), writes: keys.slice(-1), opaque };
  }
  if (readOnly || (name === "GETEX" && words.length === 2)) return { ...read, anyKey: READS_KEYSPACE.has(name) };
  if (STORES_IN_FIRST.has(name)) return { ...write, reads: keys.slice(1), writes: keys.slice(0, 1) };
  if (name === "RENAME") return { ...write, reads: keys.slice(0, 1) };
  if (name === "PFMERGE") return { ...write, writes: keys.slice(0, 1) };
  if (name === "PUBLISH" || name === "SPUBLISH") {
    return { ...write, reads: [], writes: [], opaque: "a message cannot be sent on trial" };
  }
  if (name === "MOVE" || name === "MIGRATE" || (name === "COPY" && hasKeyword(words, 3, "DB"))) {
    return { ...write, opaque: "it reaches another database" };
  }
  if (name === "COPY") return { ...write, writes: keys.slice(1) };
  if (keys.length > 0) return write;
  if (HARMLESS.test(name)) return read;
  return { ...write, anyKey: CHANGES_KEYSPACE.has(name), opaque: "it acts on the whole server" };
}

/** Whether a `SET` has no option that looks at what the key holds. */
export function replacesAnything(words: readonly Word[]): boolean {
  return words.length === 3 || (words.length === 5 && /^[EP]X(?:AT)?$/.test(keyword(words[3])));
}

function hasPattern(words: readonly Word[]): boolean {
  return words.some((word, at) => at > 2 && /^(?:BY|GET)$/.test(keyword(words[at - 1])) && word.includes("*"));
}
