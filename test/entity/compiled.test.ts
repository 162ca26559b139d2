import { fileURLToPath } from "node:url";
import * as quern from "quern";
import ts from "typescript";
import { expect, test } from "vitest";

const path = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));
const FILE = path("compiled/decorated.ts");

const { config } = ts.readConfigFile(path("../../tsconfig.json"), ts.sys.readFile);
const base: ts.CompilerOptions = {
  ...ts.convertCompilerOptionsFromJson(config.compilerOptions, path("../..")).options,
  noEmit: false,
  paths: { quern: [path("../../packages/quern/src/index.ts")] },
};
let earlier: ts.Program | undefined;

/** What the compiler says of the one file, and emits for it. The packages' own sources are parsed once. */
function compile(options: ts.CompilerOptions): { errors: string[]; emitted: string } {
  const host = ts.createCompilerHost(base);
  const parse = host.getSourceFile;
  host.getSourceFile = (name, ...rest) => (name !== FILE && earlier?.getSourceFile(name)) || parse(name, ...rest);
  const program = ts.createProgram([FILE], { ...base, ...options }, host);
  earlier = program;
  const file = program.getSourceFile(FILE);
  const errors = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
  let emitted = "";
  program.emit(file, (_, text) => {
    emitted = text;
  });
  return { errors: errors.map((error) => ts.formatDiagnostic(error, host)), emitted };
}

test.each([
  ["standard decorators", {}],
  ["experimentalDecorators", { experimentalDecorators: true }],
  ["experimentalDecorators and no class fields", { experimentalDecorators: true, useDefineForClassFields: false }],
])("TypeScript refuses wrong paths and values, and what it emits runs, with %s", async (_, options) => {
  const { errors, emitted } = compile(options);
  expect(errors).toEqual([]);
  const body = emitted.replace(/import (\{[^}]*\}) from "quern"/, "const $1 = quern").replaceAll(/^export /gm, "");
  expect(await new Function("quern", `${body}; return run();`)(quern)).toEqual({
    artists: [
      { key: 1, name: "Ann", note: "unsaved", home: { city: "Oslo" }, albums: [{ key: 1, year: 1999, by: "Ann" }] },
    ],
    row: { code: 1, called: "Ann", home_town: "Oslo" },
  });
});
