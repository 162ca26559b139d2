import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";
import { expect, onTestFinished, test } from "vitest";
import { createDatabase } from "../fixture/databases.ts";
import { runNode } from "../fixture/run-node.ts";
import { useFolder } from "../fixture/use-folder.ts";
import { examplesOf, withAssertions } from "./examples.ts";

const root = fileURLToPath(new URL("../..", import.meta.url));
// Inside the repository, so that "quern" is the built package.
const folder = useFolder(join(root, ".cache"));
const pages = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(join(root, page), "utf8");
const examples = pages.flatMap((page) => examplesOf(page, read(page)));
const folderOf = (example) => example.name.replace(/\W/g, "-");

test("every example, and the type tests, compile against the built package in strict mode", {
  timeout: 120_000,
}, () => {
  const files = examples.map((example) =>
    folder.write(`${folderOf(example)}/example.ts`, `${example.source}\nexport {};`),
  );
  const program = ts.createProgram([...files, fileURLToPath(new URL("types.ts", import.meta.url))], {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
    lib: ["lib.es2023.d.ts", "lib.esnext.disposable.d.ts"],
    types: ["node"],
    typeRoots: [join(root, "node_modules/@types")],
  });
  const host = { getCanonicalFileName: String, getCurrentDirectory: () => folder.path, getNewLine: () => "\n" };
  expect(files.length).toBeGreaterThan(20);
  expect(ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host)).toBe("");
});

test.each(examples.filter((example) => example.runs))("$name runs, and gives what it says", async (example) => {
  const env = {};
  for (const backend of ["postgres", "mysql", "redis"]) {
    const variable = `${backend.toUpperCase()}_URL`;
    if (!example.source.includes(variable)) continue;
    const database = await createDatabase(backend);
    onTestFinished(() => database.drop());
    env[variable] = database.url;
  }
  for (const [name, content] of example.files) folder.write(`${folderOf(example)}/${name}`, content);
  const script = folder.write(`${folderOf(example)}/example.js`, withAssertions(example.source));
  const run = await runNode([script], { cwd: dirname(script), env });
  expect(run.code, run.stderr).toBe(0);
});

test("every link and every test that a page names leads somewhere", () => {
  const slugs = (page) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = pages.flatMap((page) => {
    const prose = read(page).replace(/^```.*?^```$/gms, "");
    const links = [...prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, path, anchor]) => {
      const target = path === "" ? page : join(dirname(page), path);
      return !existsSync(join(root, target)) || (anchor !== undefined && !slugs(target).includes(anchor));
    });
    const paths = [...prose.matchAll(/`((?:test|packages|examples)\/[\w./-]+)`/g)].filter(
      ([, path]) => !existsSync(join(root, path)),
    );
    return [...links, ...paths].map(([written]) => `${page}: ${written}`);
  });
  expect(broken).toEqual([]);
});

test("the tour runs", { timeout: 60_000 }, async () => {
  const run = await runNode([join(root, "examples/tour.js")], { timeout: 55_000 });
  expect(run.code, run.stderr).toBe(0);
  expect(run.stdout).toContain("Map(2) { 'bo' => 1, 'ann' => 3 }");
});
