import { createHash } from "node:crypto";
import fc from "fast-check";
import { ParameterError, StatementSyntaxError, sql } from "quern";
import { beforeAll, describe, expect, test } from "vitest";
import { sqlBackends } from "./fixture/databases.ts";
import { renderer } from "./fixture/renderer.ts";
import { useDatabase } from "./fixture/use-database.ts";

const options = {
  macros: { adult: "age >= :min -- of age", filters: "@{and, @{macro, adult}}", loop: "@{macro, loop}" },
  rules: {
    atLeast: { values: 1, render: ([least], text) => (least === null ? undefined : sql`@{and, ${text} >= ${least}}`) },
  },
};

describe("what rules write", () => {
  const jdbc = renderer("sqlite", options);
  const text = (statement, args = { a: 1 }) => jdbc.render(statement, args).text.replace(/\s+/g, " ").trim();

  test.each([
    ["select * from t @{and, a = :a} @{or, b = :a} @{and, c = :c}", "select * from t where (a = ?) or (b = ?)"],
    ["select * from t where x @{and, a = :a or y}", "select * from t where x and (a = ? or y)"],
    ["select * from t where @{or, a = :a}", "select * from t where (a = ?)"],
    ["select * from t where @{and, c = :c} order by 1", "select * from t order by 1"],
    ["select * from t where @{and, c = :c} and x", "select * from t where x"],
    ["select * from t @{and, c = :c} and x", "select * from t where x"],
    ["select * from t where not (@{and, c = :c}) and x", "select * from t where x"],
    ["select * from t where x and not @{if, c, y} @{or, a = :a}", "select * from t where x or (a = ?)"],
    ["select * from t where x and @{and, c = :c} or y", "select * from t where x or y"],
    ["select * from t where x or @{and, c = :c} and y", "select * from t where x or y"],
    ["select * from t where x and (@{or, c = :c} @{or, d = :d}) limit 1", "select * from t where x limit 1"],
    ["select * from t @{and, @{or, c = :c} @{or, a = :a} @{or, x}}", "select * from t where ( (a = ?) or (x))"],
    [
      "select 'where', nowhere, \"where\" from t /* where */ @{and, a = :a}",
      "select 'where', nowhere, \"where\" from t /* where */ where (a = ?)",
    ],
    [
      "select * from (select * from u where x) t @{and, a = :a}",
      "select * from (select * from u where x) t where (a = ?)",
    ],
    [
      "select * from t where x in (select x from u @{and, a = :a})",
      "select * from t where x in (select x from u where (a = ?))",
    ],
    [
      "select 1 from t where x union select 1 from u @{and, a = :a}",
      "select 1 from t where x union select 1 from u where (a = ?)",
    ],
    [
      "select * from t where x is distinct from y @{and, a = :a}",
      "select * from t where x is distinct from y and (a = ?)",
    ],
    ["select * from t left join u on x @{and, a = :a}", "select * from t left join u on x where (a = ?)"],
    ["select * from t left join u on x @{and, a = :a} where y", "select * from t left join u on x and (a = ?) where y"],
    ["select x from t group by x @{and, count(*) > :a}", "select x from t group by x having (count(*) > ?)"],
    ["select * from t @{and, n like #{'%' + c + '%'}} @{and, deleted = 0}", "select * from t where (deleted = 0)"],
    ["select * from t @{in, and id in :c} @{in, or id not in :a}", "select * from t where (id not in (?))"],
    [
      "select * from t @{ifand, a > 0, x is null} @{ifor, c, y} @{ifin, a == 1, and id in :a}",
      "select * from t where (x is null) and (id in (?))",
    ],
    ["update t @{set, a = :a} @{ifset, c != null, c = :c} @{set, b = 2} where x", "update t set a = ? , b = 2 where x"],
    ["update t set x = 1, @{ifset, c, c = :c} where x", "update t set x = 1 where x"],
    [
      "insert into t values (1) on conflict (id) do update @{set, a = :a} @{and, b = :a}",
      "insert into t values (1) on conflict (id) do update set a = ? where (b = ?)",
    ],
    ["select @{if, a, x, y} @{if, c, , z} @{text, :a ?} @{iftext, !c, #{a}}", "select x, y :a ? #{a}"],
    [
      "select @{case, @{when, c, x}, @{when, a == 1, y}, @{else, z}} @{case, a + 1, @{when, 1, p}, @{else, q}}",
      "select y q",
    ],
    ["select * from t @{atLeast, a, age} @{atLeast, c, size}", "select * from t where (age >= ?)"],
    ["select * from t @{macro, filters} @{ifmacro, c, adult}", "select * from t"],
  ])("%s", (statement, expected) => {
    expect(text(statement)).toBe(expected);
  });

  test("a ? keeps its place when a rule before it drops out", () => {
    expect(jdbc.render("select * from t @{and, a = ?} @{and, b = ?} limit ?", [null, 2, 3]).values).toEqual([2, 3]);
  });

  test("set keeps nulls, and an update with nothing to set is refused", () => {
    expect(jdbc.render("update t @{set, a = :a}", { a: null }).values).toEqual([null]);
    expect(() => text("update t @{ifset, c, c = :c} where x")).toThrow("nothing to set");
  });

  test("md5 and uuids are bound values", () => {
    const { values } = jdbc.render("select @{md5, :a}, @{uuid32}, @{uuid36}, @{uuid36}", { a: "é" });
    expect(values.slice(0, 3)).toEqual([
      createHash("md5").update("é").digest("hex"),
      expect.stringMatching(/^[\da-f]{32}$/),
      expect.stringMatching(/^[\da-f-]{36}$/),
    ]);
    expect(values[2]).not.toBe(values[3]);
  });

  test("a macro that is unknown or includes itself is refused", () => {
    expect(() => text("select @{macro, adlt}")).toThrow('did you mean "adult"?');
    expect(() => text("select @{macro, loop}")).toThrow(StatementSyntaxError);
  });

  test.each([
    "delete from t @{and, c = :c}",
    "delete from t where 1 = 1 @{and, c = :c} returning id",
    "delete from t where 0 = 0 @{and, c = :c}",
    "delete from t where x and @{if, c, c = :c}",
    "delete from t where @{if, c, c = :c}",
    "delete from t @{if, c, where c = :c}",
    "delete from t @{atLeast, c, age}",
    "delete from t where (@{or, c = :c})",
    "delete from t where id in (select id from u @{and, c = :c})",
    "update t set a = (select 1 from u where x = :a) @{ifand, c, x}",
    "with d as (delete from t @{and, c = :c} returning id) select * from d",
    "with u as (select 1 where x) update t set a = 1 @{or, c = :c}",
  ])("%s is refused unless allowEmptyWhere", (statement) => {
    expect(() => text(statement)).toThrow(/dropped out/);
    expect(jdbc.with({ allowEmptyWhere: true }).render(statement, { a: 1 }).text).not.toContain("@");
  });

  test.each([
    "delete from t",
    "delete from t where id = :a @{and, c = :c}",
    "update t set a = 1 @{if, c, , b = 2}",
    "select 1 from t @{and, c = :c} for update",
  ])("%s has lost no filter, and is allowed", (statement) => {
    expect(text(statement)).toBe(statement.replace(/ @\{.*\}/, "").replace(":a", "?"));
  });

  test("conditional text works in a Redis command, and SQL's rules say that they do not", () => {
    const redis = renderer("redis");
    expect(redis.render("SET :k v @{if, ttl, EX :ttl}", { k: "a", ttl: 5 }).values.map(String)).toEqual(["a", "5"]);
    expect(redis.render("SET :k v @{if, ttl, EX :ttl}", { k: "a" }).text.trim()).toBe("SET ? v");
    expect(() => redis.render("GET k @{and, x}")).toThrow("writes SQL");
  });
});

describe.each(sqlBackends)("rules on %s", (backend) => {
  const db = useDatabase(backend, options);
  const people = Array.from({ length: 12 }, (_, id) => ({ id, age: id % 3, somewhere: id % 2 ? "where" : "else" }));

  beforeAll(async () => {
    await db.jdbc.execute("create table person (id integer primary key, age integer, somewhere varchar(9))");
    await db.jdbc.bulkInsert("person", people);
  });

  test("any subset of the arguments filters as a plain filter would", async () => {
    const filters = "@{and, age = :age} @{and, id in (:list)} @{and, somewhere = :place} @{macro, filters}";
    const statements = [
      `select id from person ${filters} order by id`,
      `select id from person where somewhere <> 'no where' ${filters} order by id`,
      `select id from person where id in (select id from person ${filters}) order by id`,
    ];
    const maybe = (arbitrary) => fc.option(arbitrary, { freq: 4 });
    const args = fc.record(
      {
        age: maybe(fc.nat(2)),
        list: maybe(fc.array(fc.nat(11))),
        place: maybe(fc.constantFrom("where", "else")),
        min: maybe(fc.nat(2)),
      },
      { requiredKeys: [] },
    );
    const property = fc.asyncProperty(fc.constantFrom(...statements), args, async (statement, given) => {
      const { age, list, place, min } = given;
      const wanted = people.filter(
        (p) =>
          p.age === (age ?? p.age) &&
          (list?.includes(p.id) ?? true) &&
          p.somewhere === (place ?? p.somewhere) &&
          p.age >= (min ?? 0),
      );
      expect(await db.jdbc.queryForList(statement, Number, given)).toEqual(wanted.map((p) => p.id));
    });
    await fc.assert(property, { seed: 5, numRuns: 150 });
  });

  test("an update whose conditions all dropped out changes nothing", async () => {
    const update = "update person @{set, somewhere = somewhere} @{and, id = :id}";
    await expect(db.jdbc.executeUpdate(update, {})).rejects.toThrow(ParameterError);
    expect(await db.jdbc.executeUpdate(update, { id: 1 })).toBe(1);
    expect(await db.jdbc.with({ allowEmptyWhere: true }).executeUpdate(update, {})).toBe(12);
  });
});
