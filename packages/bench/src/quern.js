import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const folder = process.env.QUERN_BENCH_DIST ?? fileURLToPath(new URL("../../../dist", import.meta.url));

/** @type {typeof import("../../quern/src/index.ts")} The built package, which is what users run. */
export const quern = await import(pathToFileURL(resolve(folder, "index.js")).href);
