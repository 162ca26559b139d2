import { readFileSync } from "node:fs";
import { availableParallelism, cpus, totalmem, type } from "node:os";
import { PRODUCTS } from "./format.js";

const LIBRARIES = "pg postgres kysely drizzle-orm typeorm mysql2 ioredis redis @photostructure/sqlite".split(" ");

/**
 * The hardware, versions and rounds of this run.
 * @param {Record<string, string>} versions Of the databases.
 * @param {import("../harness/race.js").RaceSettings} settings
 */
export function setting(versions, { rounds, roundMs }) {
  const machine = `${availableParallelism()} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB, ${type()}`;
  const servers = Object.entries(versions).map(([backend, version]) => `${PRODUCTS[backend]} ${version}`);
  const libraries = LIBRARIES.map((name) => `${name} ${versionOf(name)}`);
  return [
    `Medians of up to ${rounds} rounds of ${roundMs} ms, on ${machine}, which client and servers share.`,
    `Node ${process.versions.node}; ${servers.join(", ")}; ${libraries.join(", ")}.`,
  ].join(" ");
}

function versionOf(name) {
  const lock = JSON.parse(readFileSync(new URL("../../../../package-lock.json", import.meta.url), "utf8"));
  return lock.packages[`node_modules/${name}`].version;
}
