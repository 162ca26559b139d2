// Compares the built package's declarations with api-report.txt, so that a change to the public API is deliberate.
// With --write it updates the report.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const root = fileURLToPath(new URL("..", import.meta.url));
const reportFile = join(root, "api-report.txt");
const files = readdirSync(join(root, "dist")).flatMap((name) =>
  name.endsWith(".d.ts") ? [join(root, "dist", name)] : [],
);
const program = ts.createProgram(files, { module: ts.ModuleKind.NodeNext, noLib: true, types: [] });
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });

const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const entries = Object.entries(exports).flatMap(([path, file]) => {
  if (!file.endsWith(".js")) return [];
  const module = checker.getSymbolAtLocation(program.getSourceFile(join(root, file.replace(/\.js$/, ".d.ts"))));
  const names = checker.getExportsOfModule(module).map((symbol) => `  ${symbol.name}`);
  return [`${join("quern", path)} exports:\n${names.sort().join("\n")}`];
});

const nameOf = (node) => (node.name ?? node.declarationList?.declarations[0].name)?.text;
const declarations = files
  .map((file) => program.getSourceFile(file))
  .flatMap((file) =>
    file.statements
      .filter(nameOf)
      .map((node) => [nameOf(node), printer.printNode(ts.EmitHint.Unspecified, node, file)]),
  )
  .sort(([a], [b]) => (a < b ? -1 : Number(a > b)))
  .map(([, text]) => text);

const report = `${[...entries, ...declarations].join("\n\n")}\n`;
const loose = declarations.filter((text) => /(?<!["'\w])any(?!["'\w])/.test(text));
if (loose.length > 0) throw new Error(`the public API has \`any\` in:\n${loose.join("\n")}`);

if (process.argv.includes("--write")) writeFileSync(reportFile, report);
else if (readFileSync(reportFile, "utf8") !== report) {
  console.error(
    "The public API differs from api-report.txt. Run `npm run api`, and check that its diff breaks no program.",
  );
  process.exitCode = 1;
}
