import ts from "typescript";

export interface Example {
  /** The page, and the line on which the example starts. */
  name: string;
  source: string;
  runs: boolean;
  /** The page's blocks that are marked `file=…`, by name. */
  files: Map<string, string>;
}

const BLOCK = /^( *)```(\w*)([^\n]*)\n(.*?)^\1```$/gms;

/** A page's programs. A block marked `continued` extends the one before it, and one marked `no-run` is only compiled. */
export function examplesOf(page: string, markdown: string): Example[] {
  const examples: Example[] = [];
  const files = new Map<string, string>();
  for (const { 2: language, 3: info, 4: source, index } of markdown.matchAll(BLOCK)) {
    const file = /file=(\S+)/.exec(info)?.[1];
    if (file) files.set(file, source);
    else if (language !== "ts") continue;
    else if (info.includes("continued")) examples.at(-1).source += source;
    else
      examples.push({
        name: `${page}:${markdown.slice(0, index).split("\n").length}`,
        source,
        runs: !info.includes("no-run"),
        files,
      });
  }
  return examples;
}

/** JavaScript in which each statement that is followed by `// => value` asserts that value. */
export function withAssertions(source: string): string {
  const file = ts.createSourceFile("example.ts", source, ts.ScriptTarget.Latest, true);
  const edits: [start: number, end: number, text: string][] = [];
  const visit = (node: ts.Node): void => {
    ts.forEachChild(node, visit);
    const expected = /^[ \t]*\/\/ => (.*)/.exec(source.slice(node.end))?.[1];
    if (expected === undefined) return;
    if (ts.isExpressionStatement(node)) {
      edits.push([node.getStart(), node.getStart(), "__same(("], [node.expression.end, node.end, `), (${expected}));`]);
    } else if (ts.isVariableStatement(node)) {
      edits.push([
        node.end,
        node.end,
        ` __same(${node.declarationList.declarations[0].name.getText()}, (${expected}));`,
      ]);
    }
  };
  visit(file);
  const promised = source.match(/\/\/ => /g)?.length ?? 0;
  if (edits.filter(([, , text]) => text.includes("__same")).length !== promised)
    throw new Error("a `// =>` follows no statement");
  const checked = edits
    .sort(([a], [b]) => b - a)
    .reduce((text, [start, end, insert]) => text.slice(0, start) + insert + text.slice(end), source);
  const compilerOptions = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ESNext };
  return ts.transpileModule(`import { deepEqual as __deepEqual } from "node:assert/strict";${SAME}${checked}`, {
    compilerOptions,
  }).outputText;
}

// An example writes an instance as a plain object, so classes are left out of the comparison.
const SAME = "const __same = (actual, expected) => __deepEqual(structuredClone(actual), structuredClone(expected));";
