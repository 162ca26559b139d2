import { suggestion } from "../errors/suggestion.ts";
import { limits } from "../limits.ts";
import type { Node } from "../statement/output.ts";
import type { StatementParser } from "../statement/statement-parser.ts";
import { builtInRules } from "./built-in-rules.ts";
import { RuleReader } from "./rule-reader.ts";
import { readUserRule } from "./user-rule.ts";

const RULE_START = /@[{<]\s*(\w*)/y;

/** Parses the `@{name, …}` at the parser's position. */
export function parseRule(parser: StatementParser): Node {
  const start = parser.at;
  RULE_START.lastIndex = start;
  const [opening = "", written = ""] = RULE_START.exec(parser.text) ?? [];
  const name = written.toLowerCase();
  const { rules } = parser.compiler;
  const own = rules.get(name);
  const read = own === undefined ? builtInRules.get(name) : (reader: RuleReader) => readUserRule(reader, own);
  if (read === undefined) {
    return parser.refuse(`unknown rule "${written}"${suggestion(name, [...builtInRules.keys(), ...rules.keys()])}`);
  }
  const { open } = parser.usage;
  if (open.push(name) > limits.ruleDepth) parser.refuse(`rules nest past ${limits.ruleDepth} levels`);
  parser.at += opening.length;
  const reader = new RuleReader(parser, name, start);
  const node = read(reader);
  reader.close();
  open.pop();
  return node;
}
