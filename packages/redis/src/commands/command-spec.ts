import { getKeyIndexes } from "@ioredis/commands";
import table from "@ioredis/commands/built/commands.json" with { type: "json" };
import { keyword, type Word } from "../grammar/word.ts";
import { byName } from "./names.ts";

/** What is known of a command without asking a server. */
export interface CommandSpec {
  /** In upper case. A subcommand's is `CONFIG|GET`. */
  readonly name: string;
  /** False for a module's command, or one newer than the table. It is sent all the same. */
  readonly known: boolean;
  /** How many words it has with its name; if negative, at least how many. */
  readonly arity: number;
  readonly flags: ReadonlySet<string>;
  /** Its only key is the word after its name. */
  readonly oneKey?: boolean;
  readonly subcommands?: ReadonlyMap<string, CommandSpec>;
}

interface Entry {
  readonly arity: number;
  readonly flags: readonly string[];
  readonly keyStart?: number;
  readonly keyStop?: number;
  readonly subcommands?: Readonly<Record<string, Entry>>;
}

const SPECS = specsOf(table, "");

/** Where the word stands that says how many keys follow. */
const KEY_COUNT_AT = byName({
  "SDIFFCARD SINTERCARD SUNIONCARD LMPOP ZUNION ZINTER ZMPOP ZINTERCARD ZDIFF MSETEX": 1,
  "ZUNIONSTORE ZINTERSTORE ZDIFFSTORE EVAL EVALSHA EVAL_RO EVALSHA_RO FCALL FCALL_RO BLMPOP BZMPOP": 2,
});

export function specOf(name: string): CommandSpec {
  const upper = name.toUpperCase();
  return SPECS.get(upper) ?? { name: upper, known: false, arity: -1, flags: new Set() };
}

/** The positions of the keys among a command's words. None for a command that is not known. */
export function keyPositions(spec: CommandSpec, words: readonly Word[]): number[] {
  if (!spec.known) return [];
  if (spec.oneKey) return words.length > 1 ? [1] : [];
  const countAt = KEY_COUNT_AT.get(spec.name);
  if (countAt !== undefined && Number(words[countAt]) > words.length) return [];
  if (spec.name === "SORT" || spec.name === "SORT_RO") return sortKeys(words);
  return getKeyIndexes(String(words[0]).toLowerCase(), words.slice(1))
    .map((index) => index + 1)
    .filter((at) => at < words.length);
}

// The library counts the patterns after BY and GET as keys.
function sortKeys(words: readonly Word[]): number[] {
  let store: number[] = [];
  for (let at = 2; at < words.length - 1; at++) {
    const option = keyword(words[at]);
    if (option === "STORE") store = [at + 1];
    if (option === "STORE" || option === "BY" || option === "GET") at++;
  }
  return words.length > 1 ? [1, ...store] : [];
}

function specsOf(entries: Readonly<Record<string, Entry>>, prefix: string): ReadonlyMap<string, CommandSpec> {
  return new Map(
    Object.entries(entries).map(([lower, { arity, flags, keyStart, keyStop, subcommands }]) => {
      const name = prefix + lower.toUpperCase();
      const children = subcommands && specsOf(subcommands, `${name}|`);
      const oneKey = prefix === "" && keyStart === 1 && keyStop === 1 && !flags.includes("movablekeys");
      return [lower.toUpperCase(), { name, known: true, arity, flags: new Set(flags), oneKey, subcommands: children }];
    }),
  );
}
