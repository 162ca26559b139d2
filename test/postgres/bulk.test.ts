import { describe, expect, onTestFinished, test } from "vitest";
import { createDatabase } from "../fixture/databases.ts";
import { startProxy } from "../fixture/tcp-proxy.js";
import { usePostgres } from "./use-postgres.ts";

const rows = (count: number) => Array.from({ length: count }, (_, id) => ({ id, name: `line\n${id}` }));

describe.each(["direct", "through PgBouncer"] as const)("loading %s", (route) => {
  const pg = usePostgres(route);
  const TABLE = "create table t (id int primary key, name varchar(20))";

  test.each([
    ["DuplicateKeyError", { id: 5, name: "" }],
    ["DataIntegrityError", { id: -1, name: "x".repeat(21) }],
    ["ParameterError", { id: -1, name: "\0" }],
  ])("a %s names its entry, and nothing is stored", async (name, bad) => {
    await pg.outside(TABLE);
    const data = rows(3000).with(2500, bad);
    const batch = pg.jdbc.executeBatch("insert into t values (:id, :name)", data);
    await expect(batch).rejects.toMatchObject({ name, entry: 2500 });
    await expect(pg.jdbc.bulkInsert("t", data)).rejects.toMatchObject({ name, entry: 2500 });
    expect(await pg.outside("select * from t")).toEqual([]);
  });

  test("a batch whose text varies gives each entry's count", async () => {
    await pg.outside(`${TABLE}; insert into t values (1, 'a'), (2, 'a'), (3, 'b')`);
    const filters = [{ id: 1 }, { name: "a" }, { id: 9 }, { name: "b" }, { name: "a" }];
    const update = "update t set id = id where true @{and, id = :id} @{and, name = :name}";
    expect(await pg.jdbc.executeBatch(update, filters)).toEqual([1, 2, 0, 1, 2]);
  });

  test("bulkInsert goes through views and rules as an insert does", async () => {
    await pg.outside(`${TABLE}; create view v as select * from t; create table ruled (like t);
      create rule redirect as on insert to ruled do instead insert into t values (new.id + 10, new.name)`);
    expect(await pg.jdbc.bulkInsert("v", rows(2))).toBe(2);
    await pg.jdbc.bulkInsert("ruled", rows(1));
    expect(await pg.outside("select id from t order by id")).toEqual([[0], [1], [10]]);
  });

  test("a script's COPY takes the data after it, and a bad line stores none of it", async () => {
    await pg.jdbc.executeScript(`${TABLE};\nCOPY t (id, name) FROM stdin;\n1\ta;\\tb\n2\t\\N\n\\.\nselect 1;`);
    const bad = pg.jdbc.executeScript("COPY t FROM stdin;\n3\tc\nx\td\n\\.\n");
    await expect(bad).rejects.toMatchObject({ name: "DataIntegrityError" });
    expect(await pg.outside("select * from t")).toEqual([
      [1, "a;\tb"],
      [2, null],
    ]);
  });
});

describe("a COPY under way", () => {
  const pg = usePostgres();

  test("fails with a ConnectionError when its connection is cut, and stores nothing", async () => {
    await pg.outside("create table t (id int, name text)");
    const proxy = await startProxy(pg.url);
    onTestFinished(() => proxy.stop());
    void proxy.cutOn("2500\tline");
    const load = pg.open({}, proxy.url).jdbc.bulkInsert("t", rows(20_000));
    await expect(load).rejects.toMatchObject({ name: "ConnectionError" });
    expect(await pg.outside("select * from t")).toEqual([]);
  });

  test("is stopped by a timeout, and stores nothing", async () => {
    await pg.outside("create table t (id int, name text, slow text default pg_sleep(1)::text)");
    const load = pg.jdbc.with({ timeoutMs: 200 }).bulkInsert("t", rows(20_000));
    await expect(load).rejects.toMatchObject({ name: "QueryTimeoutError" });
    expect(await pg.outside("set lock_timeout = '5s'; begin; lock t; select * from t")).toEqual([]);
  });
});

describe("a script", () => {
  const pg = usePostgres();

  test("that sets client_encoding stores its text as it is", async () => {
    await pg.jdbc.executeScript("SET client_encoding = 'LATIN1'; create table t as select 'é' as v;");
    expect(await pg.outside("select v from t")).toEqual([["é"]]);
  });

  test("goes on in the database that \\connect names, and the data source does not", async () => {
    const other = await createDatabase("postgres");
    try {
      await pg.jdbc.executeScript(`\\connect ${new URL(other.url).pathname.slice(1)}\ncreate table there (id int);`);
      const exists = "select to_regclass('there') is not null";
      const elsewhere = pg.open({}, other.url);
      expect([await pg.jdbc.queryForBoolean(exists), await elsewhere.jdbc.queryForBoolean(exists)]).toEqual([
        false,
        true,
      ]);
    } finally {
      await other.drop();
    }
  });
});
