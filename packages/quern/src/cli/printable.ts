import { DataAccessError, stringifyJson } from "@quern/core";

// Control characters, and those that reorder or break a line.
const UNSAFE = /[\p{Cc}\u2028\u2029\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]/gu;
const SHORT = new Map(Object.entries({ "\n": "\\n", "\r": "\\r", "\t": "\\t" }));

/** Stored text must not be able to drive the terminal. The escapes are JSON's, so JSON stays valid. */
export function escaped(text: string): string {
  return text.replace(UNSAFE, (char) => SHORT.get(char) ?? `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export function toJson(value: unknown): string {
  return escaped(stringifyJson(forJson(value)));
}

export function toCell(value: unknown): string {
  const plain = forJson(value);
  if (plain === null) return "NULL";
  return typeof plain === "object" ? toJson(plain) : escaped(String(plain));
}

export function errorLine(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  const advice = message.replace(
    /the encoding option, such as \{ encoding: "([\w-]+)" \}/,
    "the option --encoding, such as --encoding $1",
  );
  return escaped(`${error instanceof DataAccessError ? `${error.name}: ` : ""}${advice.replace(/\s*\n\s*/g, " ")}`);
}

function forJson(value: unknown): unknown {
  if (typeof value === "number" && !Number.isFinite(value)) return String(value);
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Date) return value.toISOString();
  if (Buffer.isBuffer(value)) return `0x${value.toString("hex")}`;
  if (Array.isArray(value)) return value.map(forJson);
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, forJson(member)]));
}
