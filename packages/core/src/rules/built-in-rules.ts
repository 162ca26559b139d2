import { createHash, randomUUID } from "node:crypto";
import { Encoded } from "../driver/bound-value.ts";
import { suggestion } from "../errors/suggestion.ts";
import { equal } from "../expression/operators.ts";
import { limits } from "../limits.ts";
import { ParameterNode, TextNode } from "../statement/nodes.ts";
import type { Node } from "../statement/output.ts";
import { PairsNode } from "../statement/pairs-node.ts";
import { Marker } from "../statement/pieces.ts";
import { StatementParser } from "../statement/statement-parser.ts";
import { toBuffer } from "../values/conversions.ts";
import { plainValue } from "../values/sql-arg.ts";
import { assignmentNode, type Branch, choiceNode, conditionNode, markerForText } from "./clause-nodes.ts";
import { RuleReader } from "./rule-reader.ts";

type Read = (reader: RuleReader) => Node;

const LEADING_CONJUNCTION = /(and|or)\b\s*/iy;
const MACRO_NAME = /[\w.-]+/y;
const CASE_BRANCH = /@\{\s*(when|else)\b/iy;

export const builtInRules: ReadonlyMap<string, Read> = new Map<string, Read>([
  ["pairs", pairs],
  ["and", condition(Marker.and, true)],
  ["or", condition(Marker.or, true)],
  ["in", condition(Marker.and, true, true)],
  ["set", assignment],
  ["text", text],
  ["macro", macro],
  ["if", guarded((reader) => reader.body())],
  ["ifand", guarded(condition(Marker.and, false), Marker.noCondition)],
  ["ifor", guarded(condition(Marker.or, false), Marker.noCondition)],
  ["ifin", guarded(condition(Marker.and, false, true), Marker.noCondition)],
  ["ifset", guarded(assignment, Marker.noAssignment)],
  ["iftext", guarded(text)],
  ["ifmacro", guarded(macro, Marker.noFilter)],
  ["case", choice],
  ["md5", md5],
  ["uuid32", () => new ParameterNode(() => randomUUID().replaceAll("-", ""))],
  ["uuid36", () => new ParameterNode(() => randomUUID())],
]);

function guarded(read: Read, dropped?: Marker): Read {
  return (reader) => {
    const test = reader.test();
    const body = read(reader);
    return choiceNode([{ test, body }], dropped ?? markerForText(reader.written));
  };
}

function condition(conjunction: Marker, optional: boolean, bareLists = false): Read {
  return (reader) => {
    needsSql(reader);
    reader.comma("a condition");
    const written = reader.take(LEADING_CONJUNCTION)?.[1]?.toLowerCase();
    const marker = written === undefined ? conjunction : written === "or" ? Marker.or : Marker.and;
    return conditionNode(marker, reader.rest(bareLists), optional);
  };
}

function assignment(reader: RuleReader): Node {
  needsSql(reader);
  return assignmentNode(reader.body());
}

function text(reader: RuleReader): Node {
  return new TextNode(reader.verbatim());
}

function pairs(reader: RuleReader): Node {
  const { parser } = reader;
  const { source } = reader.hasMore ? reader.argument("a source") : parser.positional();
  if (reader.hasMore) {
    const template = reader.body();
    if (template.nodes.length > 0) return new PairsNode(source, template, template);
  }
  const parse = (template: string): Node => new StatementParser(template, parser.compiler, {}, parser.usage).sequence();
  const words = parser.lexicon.valueFirst?.(parser.text, reader.start) ? ":v :k" : ":k :v";
  return new PairsNode(source, parse(parser.lexicon.grammar === "sql" ? "(:k, :v)" : words), parse(":v"));
}

// Expanded while compiling, so that a macro's `?` takes its place among the statement's own.
function macro(reader: RuleReader): Node {
  reader.comma("a name");
  const name = reader.take(MACRO_NAME)?.[0] ?? "";
  const { compiler, options, usage } = reader.parser;
  const body = compiler.macros.get(name);
  if (body === undefined) {
    return reader.refuse(
      `names "${name}", which is not in the data source's macros${suggestion(name, compiler.macros.keys())}`,
    );
  }
  const entry = `macro ${name}`;
  if (usage.open.includes(entry)) reader.refuse(`includes "${name}" in itself`);
  if (++usage.macroExpansions > limits.macroExpansions)
    reader.refuse(`expands more than ${limits.macroExpansions} times`);
  usage.open.push(entry);
  const slots = options.slots && new Map<number, number>();
  const node = new StatementParser(body, compiler, { ...options, slots, fragment: true }, usage).sequence();
  usage.open.pop();
  return node;
}

/** `@{case, @{when, test, text}, @{else, text}}`, or with a value first, `@{case, kind, @{when, 'a', text}}`. */
function choice(reader: RuleReader): Node {
  const { parser } = reader;
  reader.comma("its branches");
  const subject = parser.text.startsWith("@{", parser.at) ? undefined : parser.argument("}").source;
  const branches: Branch[] = [];
  while (reader.skipSpace() !== "}" && parser.at < parser.text.length) {
    if (reader.hasMore) reader.comma("a branch");
    const start = parser.at;
    const kind = reader.take(CASE_BRANCH)?.[1]?.toLowerCase() ?? reader.refuse("takes only @{when, …} and @{else, …}");
    const branch = new RuleReader(parser, kind, start);
    let test: Branch["test"] = () => true;
    if (kind === "when" && subject === undefined) test = branch.test();
    else if (kind === "when" && subject !== undefined) {
      const { source } = branch.argument("a value");
      test = (scope) => equal(plainValue(subject(scope, true)) ?? null, plainValue(source(scope, true)) ?? null);
    }
    branches.push({ test, body: branch.body() });
    branch.close();
    if (kind === "else") break;
  }
  return choiceNode(branches, markerForText(reader.written));
}

function md5(reader: RuleReader): Node {
  const { source } = reader.argument("a value");
  const { encoder } = reader.parser.compiler;
  return new ParameterNode((scope, optional) => {
    const value = encoder.encode(source(scope, optional));
    if (value === null) return null;
    return createHash("md5")
      .update(value instanceof Encoded ? value.text : toBuffer(value))
      .digest("hex");
  });
}

function needsSql(reader: RuleReader): void {
  if (reader.parser.lexicon.grammar !== "sql") reader.refuse("writes SQL; use @{if, …} in a command");
}
