import { ParameterError } from "quern";
import { beforeEach, describe, expect, test } from "vitest";
import { usePostgres } from "./use-postgres.ts";

describe.each(["direct", "through PgBouncer"] as const)("call %s", (route) => {
  const pg = usePostgres(route);
  beforeEach(async () => {
    await pg.outside(`create table t (id int);
      create procedure add(a int, inout total int8, out due_on date) language plpgsql as $$
        begin insert into t values (a); total := total + a; due_on := '2020-02-01'; end $$;
      create procedure report(n int, out numbers refcursor, out size int, out days refcursor) language plpgsql as $$
        begin open numbers for select generate_series(1, n) as n; size := n;
        open days for select date '2020-02-01' as day; end $$;
      create function cursors() returns setof refcursor language plpgsql as $$
        declare c refcursor; begin open c for select 1 as n; return next c; end $$;
      create procedure stepwise() language plpgsql as $$
        begin insert into t values (1); commit; insert into t values (2); rollback; end $$`);
  });

  test("gives out and inout parameters by position, by argument name, or by their own name", async () => {
    const args = { a: 2, sum: 40, total: 40 };
    expect(await pg.jdbc.call("call add(:a, #{sum, mode=inout}, #{day, mode=out})", args)).toEqual({
      out: { sum: 42, day: "2020-02-01" },
      results: [],
    });
    const named = await pg.jdbc.call(
      "call add(due_on => #{day, mode=out}, total => #{sum, mode=inout}, a => :a)",
      args,
    );
    expect(named.out).toEqual({ sum: 42, day: "2020-02-01" });
    expect((await pg.jdbc.call("call add(:a, 0, #{dueOn, mode=out})", args)).out).toEqual({ dueOn: "2020-02-01" });
  });

  test("refuses an output that it cannot place, before anything runs", async () => {
    await expect(pg.jdbc.call("call add(1, 0, #{day, mode=out})", {})).rejects.toThrow(ParameterError);
    expect(await pg.outside("select * from t")).toEqual([]);
  });

  test("reads refcursors as result sets, in a transaction or outside one", async () => {
    const report = () => pg.jdbc.call("call report(2, null, #{size, mode=out}, null)", {});
    for (const { out, results } of [await report(), await pg.jdbc.transaction(report)]) {
      expect(out).toEqual({ size: 2 });
      expect(results.map(({ rows }) => rows)).toEqual([[{ n: 1 }, { n: 2 }], [{ day: "2020-02-01" }]]);
    }
  });

  test("gives a function's rows, or those of its cursors", async () => {
    expect((await pg.jdbc.call("select abs(?::int) as n", [-1])).results).toMatchObject([{ rows: [{ n: 1 }] }]);
    expect((await pg.jdbc.call("select cursors()")).results).toMatchObject([{ rows: [{ n: 1 }] }]);
  });

  test("can be batched", async () => {
    await pg.jdbc.executeBatch("call add(?, 0, null)", [[1], [2], [3]]);
    expect(await pg.outside("select * from t")).toEqual([[1], [2], [3]]);
  });

  test("lets a procedure commit by itself", async () => {
    await pg.jdbc.call("call stepwise()");
    expect(await pg.outside("select * from t")).toEqual([[1]]);
  });
});
