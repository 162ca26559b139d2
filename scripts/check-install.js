// Installs the tarball, and the last commit by its git URL, each into an empty project, and uses it from ESM,
// CommonJS and strict TypeScript.
import { equal, match } from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { createPrivateDatabase } from "../test/fixture/private-database.js";
import { startServer } from "../test/fixture/servers.js";

const root = fileURLToPath(new URL("..", import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), "quern-install-"));
const versions = JSON.parse(readFileSync(join(root, "package.json"), "utf8")).devDependencies;
// npm's variables would make the inner npm act on this repository.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(config_(local_)?prefix|package|lifecycle)/.test(name)),
);
const run = (cwd, file, ...args) =>
  execFileSync(file, args, { cwd, env, encoding: "utf8", stdio: "pipe", timeout: 600_000 });
const install = (cwd, ...specs) => run(cwd, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", ...specs);

async function check(spec, name, server) {
  const project = join(scratch, name);
  mkdirSync(project);
  writeFileSync(join(project, "package.json"), "{}");
  cpSync(join(root, "test/package/consumer"), project, { recursive: true });
  install(project, spec);
  match(run(project, "node", "missing-peer.mjs"), /^ConfigurationError: .*npm install ioredis/);

  install(project, ...["ioredis", "typescript", "@types/node"].map((each) => `${each}@${versions[each]}`));
  run(project, "npx", "tsc", "-p", ".");
  for (const program of ["esm.mjs", "commonjs.cjs", "out/strict.mjs", "out/strict-commonjs.cjs"]) {
    const database = await createPrivateDatabase("redis", server.url);
    try {
      equal(run(project, "node", program, database.url), "hello Map(2) { 'bo' => 1, 'ann' => 3 }\n", program);
    } finally {
      await database.drop();
    }
  }
  equal(run(project, "npx", "quern", server.url, "PING", "--json"), '[{"value":"PONG"}]\n');
  console.log(`${name}: installs, and runs from ESM, CommonJS and TypeScript`);
}

const server = await startServer("redis");
try {
  run(root, "npm", "pack", "--pack-destination", scratch);
  const tarball = join(scratch, readdirSync(scratch)[0]);
  run(root, "npx", "publint", "run", "--strict", tarball);
  // require() of an ES module works from Node 20.19, which attw does not model; the CommonJS programs show it.
  run(root, "npx", "attw", tarball, "--profile", "esm-only");
  console.log("publint and attw pass");
  await check(tarball, "tarball", server);
  await check(`git+${pathToFileURL(root)}`, "git", server);
} finally {
  await server.stop();
  rmSync(scratch, { recursive: true, force: true });
}
