import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";
import { describe, expect, test } from "vitest";
import { folderOf } from "./mapper-folder.ts";

const folder = fileURLToPath(new URL("compiled/", import.meta.url));
const { config } = ts.readConfigFile(join(folder, "tsconfig.json"), ts.sys.readFile);
const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, folder);

// Both programs parse the same files, and only ours are checked: that keeps this to a few seconds.
const host = ts.createCompilerHost(options);
const parsed = new Map<string, ts.SourceFile | undefined>();
const parse = host.getSourceFile;
host.getSourceFile = (name, ...rest) => {
  if (name.startsWith(folder) || !parsed.has(name)) parsed.set(name, parse(name, ...rest));
  return parsed.get(name);
};

describe.each([
  ["standard decorators", false],
  ["experimentalDecorators", true],
])("compiled by TypeScript with %s", (_, experimentalDecorators) => {
  test("what fits compiles and runs, and what does not fit is refused", { timeout: 120_000 }, async () => {
    const emitting = { noEmit: false, rewriteRelativeImportExtensions: true, experimentalDecorators };
    const program = ts.createProgram(fileNames, { ...options, ...emitting }, host);
    const sources = fileNames.map((name) => program.getSourceFile(name));
    const faults = sources.flatMap((source) => [
      ...program.getSyntacticDiagnostics(source),
      ...program.getSemanticDiagnostics(source),
    ]);
    expect(sources).toHaveLength(2);
    expect(ts.formatDiagnostics(faults, host)).toBe("");

    const output = join(folderOf({}), "decorated.mjs");
    program.emit(program.getSourceFile(join(folder, "decorated.ts")), (_, text) => {
      expect(text).toContain(experimentalDecorators ? "__decorate(" : "__esDecorate(");
      writeFileSync(output, text);
    });
    const { outcome } = await import(output);
    expect(outcome).toEqual({ id: 1, note: { id: 1, body: "hello" }, instance: true, parentHasAdd: false });
  });
});
