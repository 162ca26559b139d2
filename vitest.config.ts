import { fileURLToPath } from "node:url";
import { defineConfig, type Plugin } from "vitest/config";

const entry = (name: string) => fileURLToPath(new URL(`packages/quern/src/${name}.ts`, import.meta.url));

const DECORATOR = /^\s*(export\s+)?@[A-Za-z_]|[{;]\s*@[A-Z]/m;

/** Vite's own transform leaves standard decorators in place, and Node cannot run them. */
const lowerDecorators: Plugin = {
  name: "lower-decorators",
  enforce: "pre",
  async transform(source, fileName) {
    if (!fileName.endsWith(".ts") || !DECORATOR.test(source)) return;
    const { default: ts } = await import("typescript");
    const { outputText, sourceMapText } = ts.transpileModule(source, {
      fileName,
      compilerOptions: {
        target: ts.ScriptTarget.ES2022,
        module: ts.ModuleKind.ESNext,
        verbatimModuleSyntax: true,
        sourceMap: true,
      },
    });
    return { code: outputText.replace(/\/\/# sourceMappingURL=.*$/, ""), map: sourceMapText };
  },
};

export default defineConfig({
  plugins: [lowerDecorators],
  // Lowers `await using`.
  oxc: { target: "node20" },
  resolve: {
    alias: [
      { find: /^quern$/, replacement: entry("index") },
      { find: /^quern\/driver$/, replacement: entry("driver") },
      { find: /^quern\/grid$/, replacement: entry("grid") },
    ],
  },
  test: {
    // The second pass of `npm test` repeats only the cross-backend suites, in another time zone.
    include: process.env.QUERN_TEST_CROSS_BACKEND_ONLY
      ? ["test/*.test.ts"]
      : ["packages/*/src/**/*.test.ts", "test/**/*.test.ts"],
    globalSetup: "test/fixture/global-setup.ts",
    testTimeout: 30_000,
    hookTimeout: 30_000,
    maxWorkers: 2,
  },
});
