import { Redis } from "ioredis";
import { createDataSource, type DataSource, type DataSourceOptions, JdbcTemplate } from "quern";
import { afterEach, beforeEach, expect, onTestFinished } from "vitest";
import { createDatabase, type Database } from "../fixture/databases.ts";
import { startProxy } from "../fixture/tcp-proxy.js";

export interface Client {
  ds: DataSource;
  jdbc: JdbcTemplate;
}

export interface RedisUnderTest extends Client {
  url: string;
  /** A bare client on the same database. */
  other: Redis;
}

/** A fresh database for each test, which must leave no connection borrowed. */
export function useRedis(): RedisUnderTest {
  const redis = {} as RedisUnderTest;
  let database: Database;
  beforeEach(async () => {
    database = await createDatabase("redis");
    const ds = createDataSource(database.url);
    Object.assign(redis, { url: database.url, ds, jdbc: new JdbcTemplate(ds), other: bareClient(database.url) });
  });
  afterEach(async () => {
    const { borrowed, waiting } = redis.ds.stats();
    redis.other.disconnect();
    await redis.ds.close();
    await database.drop();
    expect({ borrowed, waiting }).toEqual({ borrowed: 0, waiting: 0 });
  });
  return redis;
}

export function bareClient(url: string): Redis {
  return new Redis(url, { protocol: 2, retryStrategy: () => null }).on("error", () => {});
}

/** A data source that is closed when the test ends. */
export function connect(url: string, options?: DataSourceOptions): Client {
  const ds = createDataSource(url, options);
  onTestFinished(() => ds.close());
  return { ds, jdbc: new JdbcTemplate(ds) };
}

export async function connectThroughProxy(url: string, options?: DataSourceOptions) {
  const proxy = await startProxy(url);
  onTestFinished(() => proxy.stop());
  return { proxy, ...connect(proxy.url, options) };
}

/** What a call rejects with. */
export function failure(call: Promise<unknown>): Promise<Error & Record<string, unknown>> {
  return call.then(
    (value) => expect.unreachable(`expected a rejection, but got ${String(value)}`),
    (error) => error,
  );
}
