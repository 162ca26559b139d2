import { ParameterError, raw, SqlArg, StatementSyntaxError, sql } from "quern";
import { describe, expect, test } from "vitest";
import { renderer } from "../fixture/renderer.ts";

const [postgres, mysql, sqlite, redis] = ["postgres", "mysql", "sqlite", "redis"].map((backend) => renderer(backend));
const value = (expression, args = {}) => sqlite.render(`select #{${expression}}`, args).values[0];

describe("finding parameters", () => {
  test.each([
    [
      postgres,
      "select doc ? 'k', doc ?| array['a'] from t where id = :x",
      "select doc ? 'k', doc ?| array['a'] from t where id = $1",
    ],
    [
      postgres,
      "select :x::int, to_char(now(), 'HH24:MI'), f(a := 1)",
      "select $1::int, to_char(now(), 'HH24:MI'), f(a := 1)",
    ],
    [postgres, "select $$ ? :y $$, $fn$ ; $fn$, a$b$c, :x", "select $$ ? :y $$, $fn$ ; $fn$, a$b$c, $1"],
    [postgres, "select array[:x], arr[2:n], arr[lo:hi]", "select array[$1], arr[2:n], arr[lo:hi]"],
    [postgres, String.raw`select '\', E'\':y', :x`, String.raw`select '\', E'\':y', $1`],
    [postgres, "select /* /* :y */ :y */ 1 # :x", "select /* /* :y */ :y */ 1 # $1"],
    [mysql, 'select 1 # it\'s :y\n, `:y`, ":y", @a:=1, 5--:x', 'select 1 # it\'s :y\n, `:y`, ":y", @a:=1, 5--?'],
    [mysql, String.raw`select '\':y' /*! , :x */ /* :y */`, String.raw`select '\':y' /*! , ? */ /* :y */`],
    [sqlite, 'select [:y], "a"":y" -- it\'s\n, :x', 'select [:y], "a"":y" -- it\'s\n, ?'],
    [sqlite, "select '#{y} ${y} @{if}', :x", "select '#{y} ${y} @{if}', ?"],
    [redis, "SET user:y:?:* :x", "SET user:y:?:* ?"],
  ])("only :x is one (%#)", (jdbc, statement, text) => {
    expect(jdbc.render(statement, { x: "v" })).toEqual({ text, values: ["v"] });
  });

  test("?? is a question mark, and a lone ? is an operator only on PostgreSQL with named arguments", () => {
    expect(postgres.render("select doc ?? ?", "k")).toEqual({ text: "select doc ? $1", values: ["k"] });
    expect(postgres.render("select doc ? 'k'", {}).text).toBe("select doc ? 'k'");
    expect(postgres.render(sql`select doc ? ${"k"}`).text).toBe("select doc ? $1");
    expect(() => postgres.render("select doc ? 'k'")).toThrow("write ??");
    expect(() => mysql.render("select ?, :x", { x: 1 })).toThrow(ParameterError);
    expect(() => mysql.render(sql`select ?`)).toThrow(ParameterError);
  });

  test.each([
    ["select 'a", "this quote is never closed (line 1, column 8)"],
    ["select 1\n  /* a", "this comment is never closed (line 2, column 3)"],
    ["select #{a", "never closed"],
    ["select #{}", "expected one value"],
    ["select #{a b}", "expected one value"],
    ["select #{a, jdbcTyp=DATE}", 'did you mean "jdbcType"?'],
    ["select #{a, jdbcType=VARCHR}", 'did you mean "VARCHAR"?'],
    ["select #{a, typeHandler=Json}", 'did you mean "JsonTypeHandler"?'],
    ["select @{ifnd, a, b}", 'unknown rule "ifnd"; did you mean "ifand"?'],
    ["select @{if, a, b", "@{if} is never closed"],
    ["select ?1", "numbered placeholders"],
  ])("%j is a syntax error", (statement, message) => {
    expect(() => sqlite.render(statement)).toThrow(StatementSyntaxError);
    expect(() => sqlite.render(statement)).toThrow(message);
  });
});

describe("arguments", () => {
  test("a lone value or object is the one positional argument, and also :arg0", () => {
    expect(sqlite.render("select ?", { a: 1 }).values).toEqual(['{"a":1}']);
    expect(sqlite.render("select :arg0.a, :a", { a: 1 }).values).toEqual([1, 1]);
    expect(sqlite.render("select ?", new Date(5)).values).toEqual([new Date(5)]);
    expect(sqlite.render("select ?", SqlArg.valueOf([1, 2])).values).toEqual([[1, 2]]);
    expect(sqlite.render("select ?, :arg0, ?", [1, 2]).values).toEqual([1, 1, 2]);
  });

  test("undefined is NULL, but what is absent is an error that shows what there is", () => {
    expect(sqlite.render("select ?", undefined).values).toEqual([null]);
    expect(sqlite.render("select :a, :b.c", { a: undefined, b: null }).values).toEqual([null, null]);
    expect(() => sqlite.render("select 1\nfrom t where :userId", { userID: 1, name: 2 })).toThrow(
      "no value for :userId (line 2, column 14); the arguments have: userID, name",
    );
    expect(() => sqlite.render("select :user.nmae", { user: { name: 1 } })).toThrow(ParameterError);
    expect(() => sqlite.render("select :toString", {})).toThrow("no value for");
  });

  test.each([
    ["select ?", [], "takes 1 positional argument, but 0 were given"],
    ["select ?", [1, 2], "use SqlArg.valueOf"],
    ["select ?, ?", { a: 1 }, "the arguments are named"],
    ["select :a", 1, "pass an object with a"],
    ["select $1", [1], "write ? in place of $1"],
    ["select ?", () => 1, "a function cannot be an argument"],
  ])("%j with %j is refused", (statement, args, message) => {
    expect(() => sqlite.render(statement, args)).toThrow(message);
  });
});

describe("text", () => {
  test.each(["name", "t.名前", "a desc, t.b ASC", 5, "2", ["a", "b"]])("${} passes %j", (text) => {
    expect(sqlite.render("select ${text}", { text }).text).toBe(
      `select ${Array.isArray(text) ? text.join(", ") : text}`,
    );
  });

  test.each(["a; drop table t", "a--", "f(x)", "a or 1", "'a'", "", "a,", null, {}, Number.NaN, "$$"])(
    "${} refuses %j",
    (text) => {
      expect(() => sqlite.render("select ${text}", { text })).toThrow(ParameterError);
    },
  );

  test("a negative number cannot start a comment, nor a list add words to a command", () => {
    expect(sqlite.render("select 5-${n}", { n: -1 }).text).toBe("select 5- -1");
    expect(() => redis.render("DEL ${key}", { key: "a, b" })).toThrow(ParameterError);
  });

  test("the sql tag binds values and splices fragments", () => {
    const filter = sql.join([sql`a = ${1} -- why`, sql`b in (${[2, 3]})`], " and ");
    expect(mysql.render(sql`select ${raw("count(*)")} from ${sql.id("s", "or`der")} where ${filter}`)).toEqual({
      text: "select count(*) from `s`.`or``der` where a = ? -- why\n and b in (?, ?)",
      values: [1, 2, 3],
    });
    expect(() => mysql.render(sql`select '%${"a"}%'`)).toThrow("inside quotes");
    expect(() => mysql.render("select ?", raw("1"))).toThrow(ParameterError);
  });
});

describe("expressions", () => {
  const args = { n: 0, s: " a ", list: [1, 2], map: new Map([["k", 1]]), big: 2n ** 60n, none: null, and: 4 };

  test.each([
    ["1 + 2 * 3 - -1", 8],
    ["7 / 2", 3.5],
    ["big + 1", 2n ** 60n + 1n],
    ["9007199254740991 + 2", 9007199254740993n],
    ["'user_' + n", "user_0"],
    ["n != '' and n == '0' and not none", true],
    ["list.size() gte 2 && !list.isEmpty() && list.contains(2)", true],
    ["s.trim().length() lt 2 or false", true],
    ["map.containsKey('k') ? map.k : map['j']", 1],
    ["s.equals(' a ') and 'and' == \"and\"", true],
    ["missing == null ? 'fallback' : missing", "fallback"],
    ["list[n + 1]", 2],
    ["'9.00' < '10.00' and '12345678901234567.89' > '12345678901234567.88' and '-0.5' < 0 and 'b' > 'a'", true],
    ["none > 0 or none <= 0", false],
    ["and", 4],
  ])("%s", (expression, expected) => {
    expect(value(expression, args)).toBe(expected);
  });

  test.each(["'user_' + none", "'user_' + missing", "'a' + list", "1 / n", "s * 2", "n.size()"])(
    "%s is a ParameterError",
    (expression) => {
      expect(() => value(expression, args)).toThrow(ParameterError);
    },
  );

  test("no expression reaches a constructor, a prototype or a function", () => {
    for (const expression of [
      "s.constructor",
      "list['__proto__']",
      "constructor",
      "f()",
      "list.push(1)",
      "this",
      "list['map'](1)",
    ]) {
      expect(() => value(expression, args)).toThrow(StatementSyntaxError);
    }
    for (const expression of ["list['constr' + 'uctor']", "list.map", "f", "f.name"]) {
      expect(() => value(expression, { ...args, f() {} })).toThrow(ParameterError);
    }
  });
});

describe("pairs", () => {
  test("in SQL its repeats are joined by commas", () => {
    expect(
      sqlite.render("values @{pairs, :rows, (:i, :v.arg0, :v[1])}", {
        rows: [
          ["a", 1],
          ["b", 2],
        ],
      }),
    ).toEqual({
      text: "values (?, ?, ?), (?, ?, ?)",
      values: [0, "a", 1, 1, "b", 2],
    });
    expect(sqlite.render("update t set @<pairs, ?, ${k} = :v>", { a: 1, b: 2 }).text).toBe("update t set a = ?, b = ?");
    expect(sqlite.render(sql`values @{pairs, ${new Map([["a", 1]])}}`).text).toBe("values (?, ?)");
  });

  test("its source is a collection, and in SQL not an empty one", () => {
    for (const source of ["abc", Buffer.from("abc"), null, 5, new Date(0), []]) {
      expect(() => sqlite.render("values @<pairs>", [source])).toThrow(ParameterError);
    }
  });
});
