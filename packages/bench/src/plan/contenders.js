/**
 * @typedef {object} Operations What a contender can do. It has only those that its lines of the table need.
 * @property {(id: number) => unknown} [readOne]
 * @property {() => unknown} [readAll]
 * @property {() => unknown} [readGraph]
 * @property {(transfer: { from: number, to: number, amount: number }) => unknown} [transfer]
 * @property {(rows: import("../data/items.js").Item[]) => unknown} [batch]
 * @property {(rows: import("../data/items.js").Item[]) => unknown} [bulk]
 */

export const POOL_SIZE = 10;

/** By name: the file under contenders/, and the options of its `open`. */
const CONTENDERS = {
  Quern: ["quern-template"],
  "Quern before any transaction": ["quern-template", { fresh: true }],
  "Quern unsynced": ["quern-template", { urlParameters: "?synchronous=normal" }],
  "Quern mapper": ["quern-mapper"],
  "Quern entities": ["quern-entities"],
  pg: ["pg"],
  "pg prepared": ["pg", { prepared: true }],
  "pg pipelined": ["pg", { prepared: true, pipeline: true }],
  "pg multi-row": ["pg", { prepared: true, multiRow: true }],
  "postgres.js": ["postgres-js"],
  "postgres.js pipelined": ["postgres-js", { pipeline: true }],
  "postgres.js multi-row": ["postgres-js", { multiRow: true }],
  "postgres.js COPY": ["postgres-js", { copy: true }],
  Kysely: ["kysely"],
  "Kysely compiled": ["kysely", { compiled: true }],
  "Drizzle on pg": ["drizzle", { driver: "node-postgres" }],
  "Drizzle on postgres.js": ["drizzle", { driver: "postgres-js" }],
  "Drizzle prepared on pg": ["drizzle", { driver: "node-postgres", prepared: true }],
  "Drizzle prepared on postgres.js": ["drizzle", { driver: "postgres-js", prepared: true }],
  TypeORM: ["typeorm"],
  "mysql2 query": ["mysql2", { method: "query" }],
  "mysql2 execute": ["mysql2", { method: "execute" }],
  "mysql2 query multi-row": ["mysql2", { method: "query", multiRow: true }],
  "mysql2 execute multi-row": ["mysql2", { method: "execute", multiRow: true }],
  "mysql2 pipelined": ["mysql2", { pipelining: true }],
  ioredis: ["ioredis"],
  "ioredis auto-pipelined": ["ioredis", { enableAutoPipelining: true }],
  "node-redis": ["node-redis"],
  "bare binding": ["sqlite-binding"],
  "bare binding unsynced": ["sqlite-binding", { synchronous: "normal" }],
};

/**
 * Loads that contender's library and no other.
 * @param {string} name
 * @param {string} url
 * @returns {Promise<Operations>}
 */
export async function openContender(name, url) {
  const [file, options = {}] = CONTENDERS[name];
  const { open } = await import(`../contenders/${file}.js`);
  return open(url, options);
}
