import { resolve } from "node:path";
import { ConfigurationError, checkOptionNames } from "@quern/core";

const PARAMETERS = {
  mode: ["ro", "rw", "rwc", "memory"],
  journal_mode: ["wal", "delete", "truncate", "persist", "memory"],
  synchronous: ["off", "normal", "full", "extra"],
  foreign_keys: ["on", "off", "true", "false", "1", "0"],
  vfs: ["memdb"],
} as const;

type Parameters = { readonly [Name in keyof typeof PARAMETERS]?: (typeof PARAMETERS)[Name][number] };

export interface SqliteUrl extends Parameters {
  /** Absolute. Absent for `:memory:`. */
  readonly path: string | undefined;
}

const URL_PARTS = /^sqlite:(?:file:)?(?:\/\/)?(?:\/(?=[a-z]:[/\\]|:memory:))?([^?]*)(?:\?(.*))?$/is;

export function parseSqliteUrl(url: string): SqliteUrl {
  const [, written = "", search = ""] = URL_PARTS.exec(url) ?? [];
  if (written === "") throw new ConfigurationError("the URL names no database; write sqlite:path or sqlite::memory:");
  const parameters = parseParameters(search);
  if (written === ":memory:" || parameters.mode === "memory") return { ...parameters, path: undefined };
  if (parameters.vfs !== undefined) throw new ConfigurationError("vfs=memdb goes only with sqlite::memory:");
  try {
    return { ...parameters, path: resolve(decodeURIComponent(written)) };
  } catch (cause) {
    throw new ConfigurationError("the URL's path has a % that starts no valid escape; write %25 for it", { cause });
  }
}

function parseParameters(search: string): Parameters {
  const given = Object.fromEntries([...new URLSearchParams(search)].map(([name, text]) => [name, text.toLowerCase()]));
  checkOptionNames(given, Object.keys(PARAMETERS), "URL parameter");
  for (const [name, choices] of Object.entries<readonly string[]>(PARAMETERS)) {
    const value = given[name];
    if (value === undefined || choices.includes(value)) continue;
    throw new ConfigurationError(`the URL parameter ${name} must be one of ${choices.join(", ")}, not "${value}"`);
  }
  return given;
}
