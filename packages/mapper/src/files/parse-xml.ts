import { SaxesParser } from "saxes";
import { limits } from "../limits.ts";
import { countLines, type Element, isElement, type MapperFile, refuse } from "./element.ts";

const OTHER_ROOT = Symbol("not a mapper");

/** The file's `<mapper>`, or `undefined` for XML of another kind. No DTD is read and no declared entity is expanded. */
export function parseXml(source: string, file: MapperFile): Element | undefined {
  const text = source.trimStart();
  const skipped = countLines(source.slice(0, source.length - text.length));
  const parser = new SaxesParser();
  const open: Element[] = [];
  let root: Element | undefined;
  let entityLine: number | undefined;
  // The parser tells where a thing ends, so each starts where the one before it ended.
  let start = 1 + skipped;
  const line = (): number => parser.line + skipped;

  function addText(part: string): void {
    const siblings = open.at(-1)?.children;
    const last = siblings?.at(-1);
    if (last === undefined || isElement(last)) siblings?.push({ text: part, file, line: start });
    else last.text += /\w/.test(last.text.slice(-1)) && /^\w/.test(part) ? ` ${part}` : part;
    start = line();
  }

  parser.on("text", addText);
  parser.on("cdata", addText);
  parser.on("comment", (comment) => addText("\n".repeat(countLines(comment)) || " "));
  parser.on("doctype", (doctype) => {
    const at = doctype.indexOf("<!ENTITY");
    if (at !== -1) entityLine = line() - countLines(doctype.slice(at));
  });
  parser.on("opentag", ({ name, attributes }) => {
    const element: Element = { name, attributes, children: [], file, line: start };
    if (root === undefined && name !== "mapper") throw OTHER_ROOT;
    if (entityLine !== undefined)
      refuse({ file, line: entityLine }, "entities are never expanded; share text with <sql> and <include>");
    if (open.length >= limits.depth) refuse(element, `elements nest past ${limits.depth} levels`);
    root ??= element;
    open.at(-1)?.children.push(element);
    open.push(element);
    start = line();
  });
  parser.on("closetag", () => {
    open.pop();
    start = line();
  });
  parser.on("error", (error) => {
    const problem = error.message.replace(/^\d+:\d+: |\.$/g, "");
    const hint =
      open.length > 0 && /character|entity/.test(problem) ? "; write < as &lt; and & as &amp;, or use CDATA" : "";
    refuse({ file, line: line() }, `not well-formed XML: ${problem}${hint}`, error);
  });

  try {
    parser.write(text).close();
  } catch (error) {
    if (error !== OTHER_ROOT) throw error;
  }
  return root;
}
