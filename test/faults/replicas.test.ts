import { createDataSource, JdbcTemplate } from "quern";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startPostgresWithStandby } from "../fixture/topologies.js";

let servers: Awaited<ReturnType<typeof startPostgresWithStandby>>;
beforeAll(async () => {
  servers = await startPostgresWithStandby();
}, 90_000);
afterAll(() => servers?.stop());

const where = async (jdbc) => ((await jdbc.queryForBoolean("select pg_is_in_recovery()")) ? "standby" : "primary");
const READ_ONLY = { readOnly: true };

test("read-only work goes to the standby, and a transaction never changes server", async () => {
  await using source = createDataSource(servers.primary.url, { replicas: [servers.standby.url] });
  const jdbc = new JdbcTemplate(source);
  const reader = jdbc.with(READ_ONLY);
  expect([await where(jdbc), await where(reader)]).toEqual(["primary", "standby"]);
  expect(await jdbc.transaction(() => where(jdbc), READ_ONLY)).toBe("standby");
  expect(await jdbc.transaction(() => where(reader))).toBe("primary");
  expect(await jdbc.transaction(() => jdbc.transaction(() => where(jdbc), READ_ONLY))).toBe("primary");
  const streamed = [];
  for await (const standby of reader.queryForStream("select pg_is_in_recovery()", Boolean)) streamed.push(standby);
  expect(streamed).toEqual([true]);
});

test("when the standby dies, its transaction fails, new work falls back to the primary, and later returns", async () => {
  await using source = createDataSource(servers.primary.url, { replicas: [servers.standby.url] });
  const reader = new JdbcTemplate(source).with(READ_ONLY);
  const interrupted = reader.transaction(async () => {
    expect(await where(reader)).toBe("standby");
    await servers.standby.kill();
    return where(reader);
  });
  await expect(interrupted).rejects.toMatchObject({ name: "ConnectionError" });
  expect(await where(reader)).toBe("primary");
  await servers.standby.restart();
  await expect.poll(() => where(reader), { timeout: 20_000, interval: 250 }).toBe("standby");
});
