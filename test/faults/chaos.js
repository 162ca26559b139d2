import { setTimeout as sleep } from "node:timers/promises";
import { createDataSource, DataAccessError, JdbcTemplate } from "quern";
import { startProxy } from "../fixture/tcp-proxy.js";
import { startOwnServer } from "../fixture/topologies.js";

const WORKERS = 8;
const POOL = 4;
const SESSIONS = {
  postgres: "select count(*) from pg_stat_activity where backend_type = 'client backend'",
  mysql: "select count(*) from information_schema.processlist",
  redis: "CLIENT LIST",
};

/**
 * Writes under seeded faults on a server of its own: cuts, freezes, refusals, and kills with a restart. Each unit of
 * work appends two entries, which nothing stops from being there twice. Gives what was wrong, and what happened.
 */
export async function runChaos(backend, { random, faults, onFault }) {
  const server = await startOwnServer(backend, { durable: true });
  const proxy = await startProxy(server.url);
  const source = createDataSource(proxy.url, {
    timeoutMs: 1000,
    connectTimeoutMs: 1000,
    pool: { max: POOL, acquireTimeoutMs: 5000 },
  });
  const direct = createDataSource(server.url, { pool: { max: 1 } });
  const [jdbc, witness] = [new JdbcTemplate(source), new JdbcTemplate(direct)];
  const redis = backend === "redis";
  const append = redis ? "RPUSH ledger ?" : "insert into ledger values (?)";
  const both = redis ? "RPUSH ledger ? ?" : "insert into ledger values (?), (?)";
  const units = [
    (id) => jdbc.execute(both, [id, id]),
    (id) => jdbc.executeBatch(append, [id, id]),
    (id) =>
      jdbc.transaction(async () => {
        await jdbc.execute(append, id);
        await jdbc.queryForList(redis ? "GET other" : "select 1");
        await jdbc.transaction(() => jdbc.execute(append, id), { propagation: "NESTED" });
      }),
  ];
  const outcomes = [];
  const tally = {};
  let running = true;
  let stored = 0;

  async function work() {
    while (running) {
      const id = outcomes.push("unsettled") - 1;
      const kind = id % units.length;
      const error = await units[kind](id).then(
        () => undefined,
        (caught) => caught,
      );
      // Outside a transaction a lost reply says nothing, and on Redis a batch is sent as one piece.
      const doubtful = error?.name === "CommitUnknownError" || kind === 0 || (kind === 1 && redis);
      outcomes[id] =
        error === undefined
          ? "stored"
          : !(error instanceof DataAccessError)
            ? String(error)
            : doubtful
              ? "unknown"
              : "undone";
      tally[error?.name ?? "stored"] = (tally[error?.name ?? "stored"] ?? 0) + 1;
      if (error === undefined) stored++;
      await sleep(error === undefined ? 1 : 10);
    }
  }

  async function progress() {
    const goal = stored + 30;
    for (const end = Date.now() + 30_000; stored < goal; await sleep(10)) {
      if (Date.now() > end) throw new Error(`${backend} did not recover: ${JSON.stringify(tally)}`);
    }
  }

  const injuries = [
    () => server.kill().then(() => server.restart()),
    () => proxy.cut(),
    () => proxy.cutOn(redis ? /\bEXEC\b/i : /commit/i, ["before", "during", "after"][random(3)]),
    () =>
      proxy
        .refuse()
        .then(proxy.cut)
        .then(() => sleep(random(100)))
        .then(() => proxy.refuse(false)),
    () =>
      Promise.resolve(proxy.freeze())
        .then(() => sleep(random(1500)))
        .then(proxy.thaw),
  ];

  let workers = [];
  try {
    if (!redis) await witness.execute("create table ledger (id integer)");
    workers = Array.from({ length: WORKERS }, work);
    for (let fault = 0; fault < faults; fault++) {
      await progress();
      await injuries[fault < injuries.length ? fault : random(injuries.length)]();
      await onFault?.(fault, outcomes.length);
    }
    await progress();
    running = false;
    await Promise.all(workers);

    const copies = new Uint8Array(outcomes.length);
    for await (const id of witness.queryForStream(redis ? "LRANGE ledger 0 -1" : "select id from ledger", Number))
      copies[id]++;
    const allowed = { stored: [2], undone: [0], unknown: [0, 2] };
    const wrong = outcomes.flatMap((outcome, id) =>
      allowed[outcome]?.includes(copies[id]) ? [] : [`unit ${id}: ${outcome}, but ${copies[id]} entries`],
    );
    const listed = await witness.queryForString(SESSIONS[backend]);
    const sessions = redis ? listed.trim().split("\n").length : Number(listed);
    // Besides the pool there is the witness, and on Redis each data source's shared connection.
    if (sessions > POOL + (redis ? 3 : 1)) wrong.push(`${sessions} sessions are open on the server`);
    if (source.stats().borrowed > 0) wrong.push("a connection was never given back");
    return { wrong, tally, sessions };
  } finally {
    running = false;
    await Promise.all(workers);
    await Promise.all([source.close(), direct.close()]);
    await proxy.stop();
    await server.stop();
  }
}
