import { ConcurrencyError, JdbcTemplate } from "quern";
import { describe, expect, test } from "vitest";
import { usePostgres } from "./use-postgres.ts";

describe.each(["direct", "through PgBouncer"] as const)("a known statement %s", (route) => {
  const pg = usePostgres(route);

  test("follows a change of columns by another session, also as a transaction's first statement", async () => {
    await pg.outside("create table t (a int); insert into t values (1)");
    const read = () => pg.jdbc.queryForMap("select * from t");
    expect(await read()).toEqual({ a: 1 });
    await pg.outside("alter table t add b int default 2");
    expect(await read()).toEqual({ a: 1, b: 2 });
    await pg.outside("alter table t drop a");
    expect(await pg.jdbc.transaction(read)).toEqual({ b: 2 });
  });

  test("follows a change of a parameter's type, and writes once", async () => {
    await pg.outside("create table t (v int)");
    const insert = "insert into t values (?)";
    await pg.jdbc.execute(insert, [1]);
    await pg.outside("alter table t alter v type int8");
    await pg.jdbc.execute(insert, [2 ** 40]);
    await pg.outside("alter table t alter v type jsonb using to_jsonb(v)");
    await pg.jdbc.executeBatch(insert, [[3], ["a"]]);
    expect(await pg.outside("select v from t")).toEqual([[1], [2 ** 40], [3], ["a"]]);
  });

  test("follows a change made in its own transaction, and that change's rollback", async () => {
    await pg.outside("create table t (a int); insert into t values (1)");
    const read = () => pg.jdbc.queryForMap("select * from t");
    await pg.jdbc.transaction(async () => {
      await read();
      const change = async (status: { setRollbackOnly(): void }) => {
        await pg.jdbc.execute("alter table t add b int");
        expect(await read()).toEqual({ a: 1, b: null });
        status.setRollbackOnly();
      };
      await pg.jdbc.transaction(change, { propagation: "NESTED" });
      expect(await read()).toEqual({ a: 1 });
    });
  });

  test("serves many callers at once with their own values", async () => {
    const numbers = Array.from({ length: 200 }, (_, index) => index);
    const read = (n: number) => pg.jdbc.queryForInt(`select ?::int + ${n % 7}`, [n - (n % 7)]);
    expect(await Promise.all(numbers.map(read))).toEqual(numbers);
  });
});

describe("prepared statements", () => {
  const pg = usePostgres();
  const PREPARED = "select count(*) from pg_prepared_statements";

  test("their number on the server is bounded", async () => {
    await using connection = await pg.ds.getConnection();
    const jdbc = new JdbcTemplate(connection);
    for (let n = 0; n < 600; n++) expect(await jdbc.queryForInt(`select ${n}`)).toBe(n);
    expect(await jdbc.queryForInt(PREPARED)).toBeGreaterThan(200);
    expect(await jdbc.queryForInt(PREPARED)).toBeLessThan(260);
  });

  test("prepare: false leaves none", async () => {
    expect(await pg.open({ prepare: false }).jdbc.queryForInt(PREPARED)).toBe(0);
  });

  test("one that was deallocated is prepared again", async () => {
    await pg.outside("create function forget() returns void language plpgsql as $$ begin deallocate all; end $$");
    await pg.jdbc.queryForInt("select 1");
    await pg.jdbc.execute("select forget()");
    expect(await pg.jdbc.queryForInt("select 1")).toBe(1);
  });

  test("another session's change in the middle of a transaction is a ConcurrencyError that a retry cures", async () => {
    await pg.outside("create table t (a int); insert into t values (1)");
    const work = async () => {
      await pg.jdbc.execute("select 1");
      return pg.jdbc.queryForMap("select * from t");
    };
    await work();
    await pg.outside("alter table t add b int");
    await expect(pg.jdbc.transaction(work)).rejects.toThrow(ConcurrencyError);
    expect(await pg.jdbc.transaction(work)).toEqual({ a: 1, b: null });
  });

  test("a statement that fails while it runs is not run again", async () => {
    await pg.outside("create sequence s");
    const divide = (by: number) => pg.jdbc.execute("select nextval('s') / ?", [by]);
    await divide(1);
    await expect(divide(0)).rejects.toMatchObject({ code: "22012" });
    expect(await pg.outside("select last_value::int from s")).toEqual([[2]]);
  });
});
