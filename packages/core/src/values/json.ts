import { randomUUID } from "node:crypto";
import { Encoded } from "../driver/bound-value.ts";
import { ParameterError, TypeConversionError } from "../errors/errors.ts";
import { limits } from "../limits.ts";

const LONG_DIGITS = /\d{16}/;
const QUOTE_ESCAPE_OR_NUMBER = /\\.|"|-?\d[\d.eE+-]*/gs;
const LONG_INTEGER = /^-?[1-9]\d{15,}$/;

/** `JSON.parse`, except that an integer past 2^53 becomes a `bigint`. Bad text is a `TypeConversionError`. */
export function parseJson(text: string): unknown {
  try {
    return LONG_DIGITS.test(text) ? parseWithBigInts(text) : JSON.parse(text);
  } catch (cause) {
    throw new TypeConversionError("the stored value is not valid JSON", { cause });
  }
}

// Node 20 does not show a reviver the source text, so long integers cross the parser as strings with a random mark.
function parseWithBigInts(text: string): unknown {
  let mark = "";
  let inString = false;
  const marked = text.replace(QUOTE_ESCAPE_OR_NUMBER, (token) => {
    if (token === '"') inString = !inString;
    if (inString || !LONG_INTEGER.test(token) || Number.isSafeInteger(Number(token))) return token;
    mark ||= randomUUID();
    return `"${mark}${token}"`;
  });
  if (mark === "") return JSON.parse(text);
  return JSON.parse(marked, (key, value) => {
    if (key.startsWith(mark)) throw new SyntaxError("a property's name is not quoted");
    return typeof value === "string" && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value;
  });
}

/** `JSON.stringify`, except that a `bigint` is written exactly and what JSON would lose is a `ParameterError`. */
export function stringifyJson(value: unknown): string {
  return write(value, [], []);
}

function write(value: unknown, ancestors: object[], path: (string | number)[]): string {
  switch (typeof value) {
    case "string":
      return JSON.stringify(value);
    case "number":
      if (!Number.isFinite(value)) throw refusal(String(value), path);
      // With an exponent, a large float does not read back as a bigint.
      return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
    case "boolean":
    case "bigint":
      return String(value);
    case "undefined":
      return "null";
    case "object":
      return value === null ? "null" : writeObject(value, ancestors, path);
    default:
      throw refusal(`a ${typeof value}`, path);
  }
}

function writeObject(value: object, ancestors: object[], path: (string | number)[]): string {
  if (value instanceof Encoded) return value.json ? value.text : JSON.stringify(value.text);
  if (value instanceof Date && Number.isNaN(value.getTime())) throw refusal("an invalid Date", path);
  if (ArrayBuffer.isView(value)) throw refusal("binary data", path);
  if (ancestors.includes(value)) throw refusal("a cycle", path);
  if (ancestors.length >= limits.valueDepth) throw refusal(`nesting past ${limits.valueDepth} levels`, []);

  const { toJSON } = value as { toJSON?: unknown };
  const plain: unknown = typeof toJSON === "function" ? toJSON.call(value) : value;
  ancestors.push(value);
  const text = plain === value ? writeMembers(value, ancestors, path) : write(plain, ancestors, path);
  ancestors.pop();
  return text;
}

function writeMembers(value: object, ancestors: object[], path: (string | number)[]): string {
  let text = "";
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) {
      path.push(index);
      text += (index === 0 ? "" : ",") + write(value[index], ancestors, path);
      path.pop();
    }
    return `[${text}]`;
  }
  // A Map, Set, Promise, RegExp or Error keeps its contents where Object.keys does not look.
  const tag = Object.prototype.toString.call(value);
  if (tag !== "[object Object]") throw refusal(`a ${tag.slice(8, -1)}`, path);
  for (const key of Object.keys(value)) {
    const member = (value as Record<string, unknown>)[key];
    if (member === undefined) continue;
    path.push(key);
    text += `${text === "" ? "" : ","}${JSON.stringify(key)}:${write(member, ancestors, path)}`;
    path.pop();
  }
  return `{${text}}`;
}

function refusal(what: string, path: readonly (string | number)[]): ParameterError {
  const where = path.length === 0 ? "" : ` (at ${path.join(".")})`;
  return new ParameterError(
    `JSON cannot hold ${what}${where}; convert it first, or give it a toJSON or a type handler`,
  );
}
