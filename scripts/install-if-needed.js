// Runs `npm ci` unless node_modules already holds what package-lock.json asks for.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));

function isInstalled([folder, { version, optional }]) {
  const manifest = join(root, folder, "package.json");
  // Optional packages are mostly binaries for other platforms.
  if (!existsSync(manifest)) return optional;
  return version === undefined || readJson(manifest).version === version;
}

const dependencies = Object.entries(readJson(join(root, "package-lock.json")).packages).filter(([folder]) =>
  folder.includes("node_modules/"),
);
// npm writes this file last, so an interrupted install lacks it.
const finished = existsSync(join(root, "node_modules/.package-lock.json"));

if (!finished || !dependencies.every(isInstalled)) {
  const npm = spawnSync("npm ci --include=dev --no-audit --no-fund", { cwd: root, shell: true, stdio: "inherit" });
  process.exitCode = npm.status ?? 1;
}
