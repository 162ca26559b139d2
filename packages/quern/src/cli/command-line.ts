import { type Arguments, parseJson, suggestion } from "@quern/core";

export const HELP = `Runs a SQL statement or a Redis command, and prints its result.

Usage:
  quern <url> "<statement>" [value…]
  quern <url> --file <script>

Each value is bound, as text, to the next ? of the statement.
The URL can be left out if QUERN_URL is set, which also keeps its password out of the process list.

Options:
  --json             Print JSON, not a table
  --args <json>      The arguments as JSON: an array for ?, or an object for :name
  --file <script>    Run a SQL script, a dump, or a file of Redis commands
  --encoding <name>  The script's encoding, if it is neither UTF-8 nor UTF-16
  -h, --help         Print this text
  --                 What follows is values, even if it starts with --

Examples:
  quern sqlite:shop.db "select * from customer where country = ?" Norway
  quern redis://localhost "HGETALL ?" user:1 --json
  quern postgres://localhost/shop --file dump.sql
`;

export class UsageError extends Error {
  constructor(problem: string) {
    super(`${problem} (see quern --help)`);
  }
}

export type Request =
  | { kind: "help" }
  | { kind: "statement"; url: string; json: boolean; statement: string; args: Arguments }
  | { kind: "file"; url: string; json: boolean; path: string; encoding: string | undefined };

const FLAGS = ["--json", "--help"];
const WITH_VALUE = ["--args", "--file", "--encoding"];
const URL_START = /^[a-z][a-z\d+.-]*:/i;

// Not node:util's parseArgs, which takes values such as -1 and -inf for options.
export function parseCommandLine(argv: readonly string[], environmentUrl: string | undefined): Request {
  const options = new Map<string, string | undefined>();
  const words: string[] = [];
  const rest = argv.values();
  for (const word of rest) {
    const [, name, inline] = /^(--[a-z-]+)(?:=(.*))?$/is.exec(word === "-h" ? "--help" : word) ?? [];
    if (word === "--") words.push(...rest);
    else if (name === undefined) words.push(word);
    else if (FLAGS.includes(name)) options.set(name, undefined);
    else if (WITH_VALUE.includes(name))
      options.set(name, inline ?? rest.next().value ?? refuse(`${name} needs a value`));
    else refuse(`unknown option ${name}${suggestion(name, [...FLAGS, ...WITH_VALUE])}`);
  }
  if (options.has("--help")) return { kind: "help" };

  const url =
    (URL_START.test(words[0] ?? "") ? words.shift() : environmentUrl) || refuse("give a URL first, or set QUERN_URL");
  const json = options.has("--json");
  const [path, args] = [options.get("--file"), options.get("--args")];
  if (path !== undefined) {
    if (words.length > 0 || args !== undefined) refuse("--file takes no statement and no values");
    return { kind: "file", url, json, path, encoding: options.get("--encoding") };
  }
  const [statement = refuse("give a statement, or --file"), ...values] = words;
  if (options.has("--encoding")) refuse("--encoding goes with --file");
  if (args !== undefined && values.length > 0) refuse("give either values or --args");
  return { kind: "statement", url, json, statement, args: args === undefined ? values : parseArguments(args) };
}

function parseArguments(text: string): Arguments {
  try {
    return parseJson(text) as Arguments;
  } catch {
    return refuse("--args is not valid JSON");
  }
}

function refuse(problem: string): never {
  throw new UsageError(problem);
}
