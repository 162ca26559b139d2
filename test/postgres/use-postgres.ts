import { createDataSource, type DataSource, type DataSourceOptions, JdbcTemplate } from "quern";
import { afterAll, afterEach, beforeAll, beforeEach, expect, vi } from "vitest";
import { withPostgres } from "../fixture/admin-clients.js";
import { createDatabase, type Database } from "../fixture/databases.ts";
import { waitUntil } from "../fixture/system/wait-until.js";
import { startPgBouncer } from "../fixture/topologies.js";

export const routes = ["direct", "through PgBouncer", "with other output styles"] as const;
export type Route = (typeof routes)[number];

export interface Postgres {
  readonly url: string;
  /** On the route under test. */
  readonly ds: DataSource;
  readonly jdbc: JdbcTemplate;
  /** One more data source on the route, closed after the test. */
  open(options?: DataSourceOptions, url?: string): { ds: DataSource; jdbc: JdbcTemplate };
  /** Runs SQL on a bare connection of its own, and gives the last statement's rows as arrays. */
  outside(sql: string): Promise<unknown[][]>;
  /** Resolves once `count` statements are waiting for a lock. */
  blocked(count?: number): Promise<unknown>;
}

/** A database for a whole suite, emptied before each test, which must leave no connection borrowed. */
export function usePostgres(route: Route = "direct"): Postgres {
  let database: Database;
  let bouncer: Awaited<ReturnType<typeof startPgBouncer>> | undefined;
  let main: ReturnType<Postgres["open"]>;
  const opened: DataSource[] = [];
  const postgres: Postgres = {
    get url() {
      return bouncer?.url ?? database.url + (route === "direct" ? "" : "?timezone=America/St_Johns");
    },
    get ds() {
      return main.ds;
    },
    get jdbc() {
      return main.jdbc;
    },
    open(options, url = postgres.url) {
      const ds = createDataSource(url, { prepare: bouncer === undefined, ...options });
      opened.push(ds);
      return { ds, jdbc: new JdbcTemplate(ds) };
    },
    outside: (sql) =>
      withPostgres(
        database.url,
        async (client) => [await client.query({ text: sql, rowMode: "array" })].flat().at(-1)?.rows ?? [],
      ),
    blocked: (count = 1) =>
      waitUntil("statements to block", async () => {
        const waiting = "select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";
        return (await postgres.outside(waiting)).length >= count;
      }),
  };

  beforeAll(async () => {
    database = await createDatabase("postgres");
    if (route === "direct") return;
    const alter = `alter database ${new URL(database.url).pathname.slice(1)} set`;
    const style = route === "through PgBouncer" ? "SQL, DMY" : "Postgres, DMY";
    await postgres.outside(`${alter} datestyle = '${style}'; ${alter} bytea_output = escape`);
    if (route === "through PgBouncer") bouncer = await startPgBouncer(database.url);
  });
  beforeEach(async () => {
    await postgres.outside("drop schema public cascade; create schema public");
    main = postgres.open();
  });
  afterEach(async () => {
    const sources = opened.splice(0);
    try {
      await vi.waitFor(() => expect(sources.filter((ds) => ds.stats().borrowed > 0)).toHaveLength(0));
    } finally {
      await Promise.all(sources.map((ds) => ds.close()));
    }
  });
  afterAll(async () => {
    await bouncer?.stop();
    await database.drop();
  });
  return postgres;
}
