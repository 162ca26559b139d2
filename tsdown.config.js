import { defineConfig } from "tsdown";

// One build for all entry points, so that they share their chunks and every class exists once.
export default defineConfig({
  entry: ["index", "grid", "driver", "cli"].map((name) => `packages/quern/src/${name}.ts`),
  platform: "node",
  target: "node20.19",
  fixedExtension: false,
  tsconfig: "tsconfig.build.json",
  dts: { eager: true },
  deps: { alwaysBundle: [/^@quern\//] },
  checks: { pluginTimings: false },
});
