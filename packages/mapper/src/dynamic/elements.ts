import { choiceNode, Marker, markerForText, type Node } from "@quern/core";
import {
  type Content,
  checkAttributes,
  childElements,
  type Element,
  flag,
  isElement,
  optional,
  refuse,
  required,
} from "../files/element.ts";
import { FileScope } from "../files/file-scope.ts";
import type { BodyCompiler } from "./body-compiler.ts";
import type { Enclosure } from "./enclosure.ts";
import { ForeachNode } from "./foreach-node.ts";
import { TrimNode } from "./trim-node.ts";

type Compile = (element: Element, body: BodyCompiler) => Node;

/** The dynamic elements, by name. */
export const elements: ReadonlyMap<string, Compile> = new Map<string, Compile>([
  ["if", (element, body) => choice(element, [element], body)],
  ["choose", choose],
  ["where", shorthand({ prefix: "where", prefixOverrides: "and|or" })],
  ["set", shorthand({ prefix: "set", prefixOverrides: ",", suffixOverrides: "," })],
  ["trim", trim],
  ["foreach", foreach],
  ["bind", bind],
]);

function choose(element: Element, body: BodyCompiler): Node {
  checkAttributes(element, "");
  const branches = childElements(element, "when otherwise");
  const [otherwise, second] = branches.filter(({ name }) => name === "otherwise");
  if (second !== undefined) refuse(second, "<choose> has a second <otherwise>");
  return choice(element, [...branches.filter(({ name }) => name === "when"), ...(otherwise ? [otherwise] : [])], body);
}

function choice(element: Element, branches: readonly Element[], body: BodyCompiler): Node {
  const dropped = markerForText(outline(element));
  const compiled = branches.map((branch) => {
    const last = branch.name === "otherwise";
    checkAttributes(branch, last ? "" : "test");
    const test = last ? () => true : body.expression(branch, "test").test;
    // An empty <otherwise/> drops the other branches' conditions as much as none does.
    const empty = outline(branch).trim() === "";
    return { test, body: empty ? choiceNode([], dropped) : body.sequence(branch.children) };
  });
  return choiceNode(compiled, dropped);
}

function shorthand(attributes: Record<string, string>): Compile {
  return (element, body) => {
    checkAttributes(element, "");
    return trim({ ...element, attributes }, body);
  };
}

function trim(element: Element, body: BodyCompiler): Node {
  checkAttributes(element, "prefix suffix prefixOverrides suffixOverrides");
  const { prefix = "", suffix = "", prefixOverrides = "", suffixOverrides = "" } = element.attributes;
  const keyword = prefix.trim().toLowerCase();
  const dropped =
    keyword === "where" ? Marker.noCondition : keyword === "set" ? Marker.noAssignment : markerForText(prefix);
  const aroundList = element.children.some((child) => isElement(child) && child.name === "foreach");
  const options = {
    ...enclosure(prefix, suffix, element, body),
    prefixOverrides,
    suffixOverrides,
    dropped,
    aroundList,
  };
  return new TrimNode(body.sequence(element.children), options, body.compiler.lexicon);
}

function foreach(element: Element, body: BodyCompiler): Node {
  checkAttributes(element, "collection item index open separator close nullable");
  const { open = "", separator = "", close = "" } = element.attributes;
  const [item, index] = [optional(element, "item"), optional(element, "index")];
  const [collection = "", view] = required(element, "collection").split(/\.(entrySet|keySet|values)\(\)$/);
  const options = {
    ...enclosure(open, close, element, body),
    collection: body.expression({ ...element, attributes: { collection } }, "collection"),
    view,
    item,
    index,
    separator: body.text(separator, element),
    nullable: flag(element, "nullable") ?? false,
    written: {
      collection,
      open: open.trim(),
      separator,
      body: element.children.map(outline).join(" "),
    },
    dropped: markerForText(outline(element)),
  };
  const at = body.locals.push(item ?? "", index ?? "") - 2;
  const node = new ForeachNode(body.sequence(element.children), options);
  body.locals.splice(at, 2);
  return node;
}

function bind(element: Element, body: BodyCompiler): Node {
  checkAttributes(element, "name value");
  const name = required(element, "name");
  const value = body.expression(element, "value");
  body.locals.push(name);
  // It often stands above the <if> that asks whether its operands are null, so null joined to text is null here.
  return { write: (_, scope) => FileScope.define(scope, name, value.evaluate(scope, true)) };
}

function enclosure(open: string, close: string, element: Element, body: BodyCompiler): Enclosure {
  const rest = close.trimStart().startsWith(")") ? close.trimStart().slice(1) : undefined;
  return {
    open: body.text(open, element),
    close: body.text(close, element),
    afterParenthesis: rest === undefined ? undefined : body.text(rest, element),
  };
}

/** All the text that a content could write, in order. It is blank only if the content does nothing. */
function outline(content: Content): string {
  if (!isElement(content)) return content.text;
  const { prefix, open } = content.attributes;
  const lead = content.name === "where" || content.name === "bind" ? content.name : (prefix ?? open ?? "");
  return [lead, ...content.children.map(outline)].join(" ");
}
