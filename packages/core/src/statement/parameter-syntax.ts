import { suggestion } from "../errors/suggestion.ts";
import { jdbcConversion } from "../values/jdbc-types.ts";
import type { TypeHandler } from "../values/type-handler.ts";
import type { ValueEncoder } from "../values/value-encoder.ts";
import type { ParameterOptions } from "./nodes.ts";

// The last six mean something to Java alone, and mapper files are full of them.
const OPTIONS = "jdbcType typeHandler mode name javaType numericScale scale resultMap jdbcTypeName typeName".split(" ");

/** The offset of the first `,` or `closer` that is outside strings and brackets, or -1. */
export function expressionEnd(text: string, start: number, closer: string): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const char = text[at] as string;
    if (depth === 0 && (char === "," || char === closer)) return at;
    if ("([{".includes(char)) depth++;
    else if (")]}".includes(char)) depth--;
    else if (char === "'" || char === '"') {
      for (at++; at < text.length && text[at] !== char; at++) if (text[at] === "\\") at++;
    }
  }
  return -1;
}

/** Reads the `jdbcType=…, typeHandler=…, mode=…` that follow the expression in `#{…}`. */
export function parameterOptions(
  expression: string,
  text: string,
  encoder: ValueEncoder,
  refuse: (problem: string) => never,
): ParameterOptions {
  const given = new Map<string, string>();
  for (const option of text.split(",")) {
    const [name = "", value, ...rest] = option.split("=").map((side) => side.trim());
    if (!value || rest.length > 0) refuse(`expected name=value after the comma in #{${expression}, …}`);
    if (!OPTIONS.includes(name)) refuse(`unknown parameter option "${name}"${suggestion(name, OPTIONS)}`);
    given.set(name, value);
  }

  const jdbcType = given.get("jdbcType")?.toUpperCase();
  try {
    if (jdbcType !== undefined) jdbcConversion(jdbcType);
  } catch (error) {
    refuse((error as Error).message);
  }
  const handlerName = given.get("typeHandler");
  const findHandler = (name: string): TypeHandler<unknown> =>
    encoder.handlerNamed(name) ??
    refuse(`the data source's typeHandlers have no "${name}"${suggestion(name, encoder.handlerNames)}`);
  const typeHandler = handlerName === undefined ? undefined : findHandler(handlerName);
  const hints = jdbcType === undefined && typeHandler === undefined ? undefined : { jdbcType, typeHandler };

  const mode = given.get("mode")?.toLowerCase() ?? "in";
  if (mode === "in") return { hints };
  if (mode !== "out" && mode !== "inout") return refuse(`mode must be in, out or inout, not "${mode}"`);
  return { hints, output: { name: given.get("name") ?? expression, mode } };
}
