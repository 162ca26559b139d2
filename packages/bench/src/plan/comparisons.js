/**
 * @typedef {object} Comparison One line of the table: the subject's throughput over that of its fastest peer.
 * @property {import("../data/store.js").Backend} backend
 * @property {string} workload
 * @property {string} title
 * @property {string} subject
 * @property {string[]} peers
 * @property {number} [goal]
 */

const TITLES = {
  point: "point read, one at a time",
  crowd: "point read, 64 callers",
  transaction: "transaction of two writes",
  scan: "read of 10,000 rows",
  batch: "executeBatch of 1,000 inserts",
  bulk: "bulkInsert of 20,000 rows",
  graph: "three-level graph of 4,100 rows",
};

const BUILDERS = ["Kysely", "Drizzle on pg", "Drizzle on postgres.js"];
const PREPARED_BUILDERS = ["Kysely compiled", "Drizzle prepared on pg", "Drizzle prepared on postgres.js"];
const POSTGRES = ["pg", "pg prepared", "postgres.js", "Kysely", "Drizzle on pg"];
const POSTGRES_READS = ["pg", "pg prepared", "postgres.js", ...BUILDERS, ...PREPARED_BUILDERS];
const MYSQL = ["mysql2 query", "mysql2 execute"];
const REDIS = ["ioredis", "ioredis auto-pipelined", "node-redis"];
const BINDING = ["bare binding"];
const WITHIN_HALF_AGAIN = 1 / 1.5;

const fresh = { subject: "Quern before any transaction", title: "… before the first transaction" };
const mapper = { subject: "Quern mapper", title: "… mapper against template" };
const unsynced = { subject: "Quern unsynced", title: "… without a sync at commit" };
const fluent = (title) => ({ subject: "Quern entities", title });
const against = (what) => ({ title: `… against ${what}` });

/** Each line is a workload, the peers, the goal, and what differs from Quern's template doing that workload. */
const LINES = {
  postgres: [
    ["point", POSTGRES_READS, 0.95],
    ["point", POSTGRES_READS, 0.95, fresh],
    ["point", ["Quern"], 0.95, mapper],
    ["point", BUILDERS, 1.5, fluent("fluent point read")],
    ["point", PREPARED_BUILDERS, 1.5, fluent("… against queries built once")],
    ["crowd", POSTGRES, 1],
    ["crowd", POSTGRES, 1, fresh],
    ["transaction", POSTGRES, 1.1],
    ["transaction", ["postgres.js pipelined"], undefined, against("both writes sent at once")],
    ["scan", POSTGRES, 1],
    ["scan", [...BUILDERS, ...PREPARED_BUILDERS.slice(1)], 1.5, fluent("read of 10,000 entities")],
    ["batch", [...POSTGRES, "pg pipelined", "postgres.js pipelined"], 1.5],
    ["batch", ["pg multi-row", "postgres.js multi-row"], undefined, against("one multi-row insert")],
    ["bulk", POSTGRES, 2],
    ["bulk", ["postgres.js COPY"], undefined, against("hand-written COPY")],
    ["graph", ["Drizzle prepared on pg", "Drizzle prepared on postgres.js", "TypeORM"], 1, fluent()],
  ],
  mysql: [
    ["point", MYSQL, 1],
    ["point", MYSQL, 1, fresh],
    ["crowd", MYSQL, 1],
    ["crowd", MYSQL, 1, fresh],
    ["crowd", ["mysql2 pipelined"], undefined, against("connections shared by hand")],
    ["transaction", MYSQL, 1],
    ["scan", MYSQL, 1],
    ["batch", [...MYSQL, "mysql2 pipelined"], 3],
    ["batch", ["mysql2 query multi-row", "mysql2 execute multi-row"], undefined, against("one multi-row insert")],
    ["bulk", MYSQL, 1],
  ],
  redis: [
    ["point", REDIS, 1],
    ["point", REDIS, 1, fresh],
    ["crowd", REDIS, 0.9],
    ["crowd", REDIS, 0.9, fresh],
    ["transaction", REDIS, 1],
  ],
  sqlite: [
    ["point", BINDING, WITHIN_HALF_AGAIN],
    ["point", BINDING, WITHIN_HALF_AGAIN, fresh],
    ["point", ["Quern"], 0.95, mapper],
    ["transaction", BINDING, WITHIN_HALF_AGAIN],
    ["transaction", ["bare binding unsynced"], WITHIN_HALF_AGAIN, unsynced],
    ["scan", BINDING, WITHIN_HALF_AGAIN],
    ["batch", BINDING, WITHIN_HALF_AGAIN],
  ],
};

/** @type {Comparison[]} */
export const comparisons = Object.entries(LINES).flatMap(([backend, lines]) =>
  lines.map(([workload, peers, goal, { subject = "Quern", title = TITLES[workload] } = {}]) => ({
    backend,
    workload,
    title,
    subject,
    peers,
    goal,
  })),
);
