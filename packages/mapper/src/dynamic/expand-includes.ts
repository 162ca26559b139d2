import {
  type Content,
  checkAttributes,
  childElements,
  type Element,
  isElement,
  refuse,
  required,
} from "../files/element.ts";
import { idOf, type Library } from "../files/library.ts";
import { limits } from "../limits.ts";

type Properties = ReadonlyMap<string, string>;

/** A statement's contents, with each `<include>` replaced by its `<sql>`, and its properties put in for their `${…}`. */
export function expandIncludes(statement: Element, library: Library): Content[] {
  const open: Element[] = [];
  let elements = 0;
  let characters = 0;

  function spend(length: number): void {
    characters += length;
    if (characters > limits.characters) refuse(statement, `the statement grows past ${limits.characters} characters`);
  }

  function fill(text: string, properties: Properties): string {
    spend(text.length);
    return text.replace(/\$\{([^{}]*)\}/g, (written, name: string) => {
      const value = properties.get(name.trim()) ?? written;
      spend(value.length);
      return value;
    });
  }

  function expand(content: Content, properties: Properties, depth: number): Content[] {
    if (!isElement(content)) return [{ ...content, text: fill(content.text, properties) }];
    if (depth > limits.depth) refuse(content, `elements and includes nest past ${limits.depth} levels`);
    if (++elements > limits.elements) refuse(statement, `the statement grows past ${limits.elements} elements`);
    const attributes = Object.fromEntries(
      Object.entries(content.attributes).map(([name, value]) => [name, fill(value, properties)]),
    );
    const children = content.children.flatMap((child) => expand(child, properties, depth + 1));
    const element = { ...content, attributes, children };
    return element.name === "include" ? include(element, properties, depth) : [element];
  }

  function include(element: Element, inherited: Properties, depth: number): Content[] {
    checkAttributes(element, "refid sqlid");
    const attribute = "sqlid" in element.attributes ? "sqlid" : "refid";
    const fragment = library.resolve("sql", element, attribute, required(element, attribute), statement.file.namespace);
    if (open.includes(fragment))
      refuse(
        element,
        `the includes form a cycle: ${[...open.slice(open.indexOf(fragment)), fragment].map(idOf).join(" → ")}`,
      );
    const properties = new Map(inherited);
    for (const property of childElements(element, "property")) {
      checkAttributes(property, "name value");
      properties.set(required(property, "name"), property.attributes.value ?? required(property, "value"));
    }
    open.push(fragment);
    const contents = fragment.children.flatMap((child) => expand(child, properties, depth + 1));
    open.pop();
    return contents;
  }

  return statement.children.flatMap((child) => expand(child, new Map(), 1));
}
