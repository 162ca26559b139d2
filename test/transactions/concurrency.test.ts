import { once } from "node:events";
import { Agent, createServer, get } from "node:http";
import { text } from "node:stream/consumers";
import { setImmediate as tick } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { backends } from "../fixture/databases.ts";
import { useMarks } from "../fixture/marks.ts";
import { seededRandom } from "../fixture/seeded-random.js";

class Refused extends Error {}

describe.each(backends)("many transactions at once on %s", (backend) => {
  const db = useMarks(backend);
  const redis = backend === "redis";

  test("50 workers make 2,000 transfers: the total holds, and each that returned is stored once", {
    timeout: 180_000,
  }, async () => {
    const { jdbc } = db;
    // MySQL would otherwise share the read lock, and PostgreSQL take a second to notice each deadlock.
    const lock = backend === "sqlite" ? "" : " for update";
    const balance = (id) =>
      jdbc.queryForInt(redis ? "GET account:#{arg0}" : `select balance from account where id = ?${lock}`, id);
    const setBalance = (id, amount) =>
      jdbc.execute(redis ? "SET account:#{arg1} #{arg0}" : "update account set balance = ? where id = ?", [amount, id]);
    const accounts = Array.from({ length: 10 }, (_, id) => id);
    if (!redis) await jdbc.execute("create table account (id integer primary key, balance integer)");
    for (const id of accounts)
      await jdbc.execute(redis ? "SET account:#{arg0} 1000" : "insert into account values (?, 1000)", id);

    const random = seededRandom(3);
    const plans = Array.from({ length: 2000 }, (_, id) => {
      const from = random(10);
      return {
        id,
        from,
        to: (from + 1 + random(9)) % 10,
        amount: 1 + random(50),
        throws: random(10) === 0,
        detour: random(4) === 0,
      };
    });
    const transfer = async ({ id, from, to, amount, throws, detour }) => {
      const held = {};
      for (const account of [from, to].sort()) held[account] = await balance(account);
      await setBalance(from, held[from] - amount);
      if (detour) {
        const undone = jdbc.transaction(() => setBalance(from, -1e6).then(() => Promise.reject(new Refused())), {
          propagation: "NESTED",
        });
        await undone.catch((error) => (error instanceof Refused ? undefined : Promise.reject(error)));
      }
      await jdbc.transaction(() => setBalance(to, held[to] + amount), { propagation: "NESTED" });
      await db.mark(`t${id}`);
      if (throws) throw new Refused();
    };

    const queue = plans.values();
    const returned = [];
    const work = async () => {
      for (const plan of queue) {
        const outcome = jdbc.transaction(() => transfer(plan), {
          retry: 200,
          isolation: backend === "postgres" ? "REPEATABLE_READ" : undefined,
        });
        await outcome.then(
          () => returned.push(plan),
          (error) => (error instanceof Refused ? undefined : Promise.reject(error)),
        );
      }
    };
    await Promise.all(Array.from({ length: 50 }, work));

    expect(returned).toHaveLength(plans.filter((plan) => !plan.throws).length);
    expect(await db.stored()).toEqual(returned.map(({ id }) => `t${id}`).sort());
    const expected = accounts.map((id) =>
      returned.reduce((sum, { from, to, amount }) => sum + (to === id ? amount : from === id ? -amount : 0), 1000),
    );
    const balances = await Promise.all(accounts.map(balance));
    expect(balances).toEqual(expected);
    expect(balances.reduce((sum, amount) => sum + amount)).toBe(10_000);
  });

  test("200 interleaved requests on keep-alive connections never see one another's transaction", async () => {
    const { manager } = db;
    const handle = async (id) => {
      const inherited = await manager.execute((status) => status.hasTransaction, { propagation: "SUPPORTS" });
      const status = await manager.begin();
      await db.mark(`${id}a`);
      await tick();
      await db.mark(`${id}b`);
      await (id % 2 === 0 ? manager.commit(status) : manager.rollback(status));
      return JSON.stringify({ inherited, own: status.isNewTransaction });
    };
    let sockets = 0;
    const server = createServer((request, response) => {
      manager
        .scope(() => handle(Number(request.url.slice(1))))
        .catch(String)
        .then((body) => response.end(body));
    }).on("connection", () => sockets++);
    await once(server.listen(0, "127.0.0.1"), "listening");
    const agent = new Agent({ keepAlive: true, maxSockets: 20 });
    const ids = Array.from({ length: 200 }, (_, id) => id);
    const ask = async (id) =>
      text((await once(get({ agent, host: "127.0.0.1", port: server.address().port, path: `/${id}` }), "response"))[0]);
    const bodies = await Promise.all(ids.map(ask)).finally(() => [agent.destroy(), server.close()]);

    expect(sockets).toBe(20);
    expect(new Set(bodies)).toEqual(new Set(['{"inherited":false,"own":true}']));
    expect(await db.stored()).toEqual(
      ids
        .filter((id) => id % 2 === 0)
        .flatMap((id) => [`${id}a`, `${id}b`])
        .sort(),
    );
  });
});
