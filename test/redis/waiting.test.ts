import { randomUUID } from "node:crypto";
import { JdbcTemplate } from "quern";
import { describe, expect, test } from "vitest";
import { waitUntil } from "../fixture/system/wait-until.js";
import { connect, failure, useRedis } from "./use-redis.ts";

const redis = useRedis();

/** A data source whose connections the server can be asked about. */
function connectNamed(options = {}) {
  const name = randomUUID();
  const clients = async () =>
    String(await redis.other.client("LIST"))
      .split("\n")
      .filter((line) => line.includes(name));
  const blocked = () =>
    waitUntil("a blocked client", async () => (await clients()).some((line) => /flags=b/.test(line)));
  return { ...connect(`${redis.url}?clientName=${name}`, options), clients, blocked };
}

describe("a blocking command", () => {
  test("waits past the data source's timeoutMs, and holds up no other command", async () => {
    const { jdbc, blocked } = connectNamed({ timeoutMs: 150 });
    const popped = jdbc.queryForString("BLPOP ?", "q");
    await blocked();
    expect(await jdbc.queryForString("BRPOP other 0.2")).toBeNull();
    await jdbc.execute("RPUSH q job");
    expect(await popped).toBe("job");
  });

  test.each(["BLPOP q", "BLMOVE q d LEFT LEFT 0", "XREAD BLOCK 0 STREAMS x $"])(
    "%s is ended on the server by its signal, and its connection is kept",
    async (statement) => {
      const { ds, jdbc, blocked } = connectNamed();
      const stop = new AbortController();
      const waiting = failure(jdbc.with({ signal: stop.signal }).queryForList(statement));
      await blocked();
      stop.abort();
      expect(await waiting).toBe(stop.signal.reason);
      await redis.other.rpush("q", "job");
      expect(await redis.other.llen("q")).toBe(1);
      expect(ds.stats()).toMatchObject({ size: 1, idle: 1 });
    },
  );

  test("that is aborted as an element arrives either gives it or leaves it", async () => {
    const taken: unknown[] = [];
    for (let round = 0; round < 100; round++) {
      const stop = new AbortController();
      const popped = redis.jdbc.with({ signal: stop.signal }).queryForInt("BLPOP q");
      for (let turn = 0; turn < round % 4; turn++) await redis.other.ping();
      const pushed = round % 3 === 0 ? redis.other.rpush("q", round) : undefined;
      stop.abort();
      await Promise.all([
        popped.then(
          (element) => taken.push(element),
          (error) => expect(error).toBe(stop.signal.reason),
        ),
        pushed ?? redis.other.rpush("q", round),
      ]);
      const left = await redis.other.lpop("q");
      if (left !== null) taken.push(Number(left));
    }
    expect(taken).toEqual(Array.from({ length: 100 }, (_, round) => round));
  });

  test("is ended by an explicit timeoutMs, and by closing the data source", async () => {
    const { ds, jdbc, blocked, clients } = connectNamed();
    await expect(jdbc.with({ timeoutMs: 50 }).queryForString("BLPOP q")).rejects.toMatchObject({
      name: "QueryTimeoutError",
    });
    const waiting = failure(jdbc.queryForString("BLPOP q"));
    await blocked();
    await ds.close();
    expect(await waiting).toBeInstanceOf(Error);
    await waitUntil("every connection to close", async () => (await clients()).length === 0);
  });
});

describe("a subscription", () => {
  const subscribers = async (channel: string) => Number((await redis.other.pubsub("NUMSUB", channel))[1]);

  test("yields messages in order, however many wait, and leaving the loop ends it", async () => {
    const channel = randomUUID();
    const sent = [Buffer.from([255]), "", ...Array.from({ length: 3000 }, (_, at) => `message ${at}`)];
    const publishing = waitUntil("the subscriber", () => subscribers(channel)).then(() =>
      redis.jdbc.executeBatch(
        "PUBLISH ? ?",
        sent.map((message) => [channel, message]),
      ),
    );
    const received: unknown[] = [];
    for await (const row of redis.jdbc.queryForStream("SUBSCRIBE other ?", [channel])) {
      if (received.push(row) === sent.length) break;
    }
    await publishing;
    expect(received).toEqual(sent.map((message) => ({ channel, message })));
    await waitUntil("the subscriber to leave", async () => (await subscribers(channel)) === 0);
  });

  test.each([
    ["PSUBSCRIBE #{c}*", "PUBLISH", (channel: string) => ({ pattern: `${channel}*`, channel, message: "hi" })],
    ["SSUBSCRIBE :c", "SPUBLISH", (channel: string) => ({ channel, message: "hi" })],
  ])("%s leaves a held connection usable", async (statement, publish, expected) => {
    const channel = randomUUID();
    await using connection = await redis.ds.getConnection();
    const held = new JdbcTemplate(connection);
    const messages = held.queryForStream(statement, { c: channel })[Symbol.asyncIterator]();
    const first = messages.next();
    await waitUntil("a receiver", () => redis.other.call(publish, channel, "hi"));
    expect((await first).value).toEqual(expected(channel));
    expect(await held.queryForString("PING")).toBe("PONG");
    await messages.return?.();
    expect(await held.queryForString("PING")).toBe("PONG");
  });

  test("MONITOR yields the commands that the server runs", async () => {
    const mark = randomUUID();
    let seen: unknown;
    const marking = waitUntil("the monitor", () => redis.other.echo(mark).then(() => seen));
    for await (const row of redis.jdbc.queryForStream("MONITOR")) {
      if ((row.command as string[])[1] !== mark) continue;
      seen = row;
      break;
    }
    expect(await marking).toMatchObject({ database: redis.other.options.db, command: ["echo", mark] });
  });

  test.each(["signal", "close", "lost connection"])("is ended by a %s", async (cause) => {
    const channel = randomUUID();
    const { ds, jdbc, clients } = connectNamed();
    const stop = new AbortController();
    const messages = jdbc.with({ signal: stop.signal }).queryForStream("SUBSCRIBE ?", [channel]);
    const next = failure(messages[Symbol.asyncIterator]().next());
    await waitUntil("the subscriber", () => subscribers(channel));
    if (cause === "signal") stop.abort();
    else if (cause === "close") await ds.close();
    else
      await redis.other.client(
        "KILL",
        "ID",
        /^id=(\d+)/.exec((await clients()).find((line) => / sub=1/.test(line)) ?? "")?.[1] ?? "",
      );
    expect((await next).name).toBe(cause === "signal" ? "AbortError" : "ConnectionError");
    await waitUntil("the subscriber to leave", async () => (await subscribers(channel)) === 0);
    expect(ds.stats().borrowed).toBe(0);
  });
});
