import { isDeepStrictEqual } from "node:util";
import { describe, expect, test } from "vitest";
import { mariadb } from "../fixture/databases.ts";
import { fresh, onOneConnection, open } from "./use-mysql.ts";

const STORED: [type: string, literal: string, value: unknown][] = [
  ["tinyint", "-128", -128],
  ["tinyint unsigned", "255", 255],
  ["smallint", "-32768", -32768],
  ["smallint unsigned", "65535", 65535],
  ["mediumint", "-8388608", -8388608],
  ["int", "-2147483648", -2147483648],
  ["int unsigned", "4294967295", 4294967295],
  ["year", "2155", 2155],
  ["double", "-1.5e300", -1.5e300],
  ["varchar(9) character set latin1", "'Zoë'", "Zoë"],
  ["mediumtext", "repeat('€', 70000)", "€".repeat(70_000)],
  ["varbinary(9)", "x'00ff'", Buffer.from([0, 255])],
  ["enum('a', 'b')", "'b'", "b"],
  ["datetime(3)", "'2020-02-00 01:02:03.040'", "2020-02-00 01:02:03.040"],
  ["time(3)", "'01:02:03.5'", "01:02:03.500"],
  ["bigint", "9007199254740991", 9007199254740991],
  ["bigint", "-9007199254740993", -9007199254740993n],
  ["bigint unsigned", "18446744073709551615", 2n ** 64n - 1n],
  ["decimal(30, 2)", "12345678901234567890.1", "12345678901234567890.10"],
  ["float", "0.1", 0.1],
  ["float", "16777216", 16777216],
  ["boolean", "true", true],
  ["tinyint(1)", "2", 2],
  ["tinyint", "1", 1],
  ["bit(1)", "0", false],
  ["bit(12)", "2049", 2049],
  ["date", "'2024-02-29'", "2024-02-29"],
  ["date", "'0000-00-00'", null],
  ["datetime", "'0000-00-00 00:00:00'", null],
  ["datetime", "'2020-00-15 00:00:00'", "2020-00-15 00:00:00"],
  ["datetime", "'0001-01-01 00:00:00'", new Date("0001-01-01T00:00:00Z")],
  ["datetime(6)", "'2024-03-10 02:30:00.123999'", new Date("2024-03-10T02:30:00.123Z")],
  ["datetime(1)", "'2024-03-10 02:30:00.5'", new Date("2024-03-10T02:30:00.500Z")],
  ["datetime(3)", "'0099-12-31 23:59:59.999'", new Date("0099-12-31T23:59:59.999Z")],
  ["datetime", "'2024-01-31 00:00:00'", new Date("2024-01-31T00:00:00Z")],
  ["timestamp null", "from_unixtime(86400)", new Date(86_400_000)],
  ["time", "'-838:59:59'", "-838:59:59"],
  ["json", `'{"n": 9007199254740993, "s": "é"}'`, { n: 9007199254740993n, s: "é" }],
  ["json", `'"12"'`, "12"],
  ["text", `'{"n": 1}'`, '{"n": 1}'],
  ["point", "point(0, 0)", Buffer.from(`000000000101000000${"00".repeat(16)}`, "hex")],
];

test("each type of column reads as the same value, in a list, in a stream and with prepare: false", async () => {
  const { ds, jdbc, url } = await fresh([`create table t (${STORED.map(([type], at) => `c${at} ${type}`)})`]);
  // Each row has its NULLs in other places.
  const isNull = (row: number, at: number) => row > 0 && at % 3 === row - 1;
  await onOneConnection(ds, async (held) => {
    // By default MySQL refuses zeros in dates.
    await held.execute("set sql_mode = 'STRICT_TRANS_TABLES'");
    for (const row of [0, 1, 2, 3]) {
      await held.execute(
        `insert into t values (${STORED.map(([, literal], at) => (isNull(row, at) ? "null" : literal))})`,
      );
    }
  });
  const rows = [0, 1, 2, 3].map((row) =>
    Object.fromEntries(STORED.map(([, , value], at) => [`c${at}`, isNull(row, at) ? null : value])),
  );
  expect(await jdbc.queryForList("select * from t")).toEqual(rows);
  // Now that it is prepared, objects are built as the rows arrive, and arrays are for a row mapper.
  expect(await jdbc.queryForList("select * from t")).toEqual(rows);
  expect(await jdbc.queryForList("select * from t", (row) => row)).toEqual(rows);
  const streamed: unknown[] = [];
  for await (const each of jdbc.queryForStream("select * from t")) streamed.push(each);
  expect(streamed).toEqual(rows);
  const unprepared = await open(url, { prepare: false }).jdbc.queryForList("select * from t");
  expect(unprepared).toEqual(rows);
  // The later rows of a long result are read by other code.
  const many = await jdbc.queryForList("select t.* from t, t second, t third");
  expect(new Set(many.map((row) => rows.findIndex((each) => isDeepStrictEqual(each, row))))).toEqual(
    new Set([0, 1, 2, 3]),
  );
});

// MySQL cannot be made to store JSON that is not valid.
test.runIf(mariadb)(
  "a row that cannot be read fails its query each time, and leaves the transaction and the connection usable",
  async () => {
    const { jdbc } = await fresh(
      [
        "create table t (doc json)",
        "set statement check_constraint_checks = 0 for insert into t values ('1'), ('{'), ('2')",
      ],
      { pool: { max: 1 } },
    );
    const id = await jdbc.queryForInt("select connection_id()");
    await jdbc.transaction(async () => {
      for (const _ of ["unprepared", "prepared"]) {
        await jdbc.execute("insert into t values ('3')");
        await expect(jdbc.queryForList("select doc from t")).rejects.toMatchObject({ name: "TypeConversionError" });
        await expect(jdbc.queryForList("select 1 a, 2 a")).rejects.toThrow("two columns");
        expect(await jdbc.queryForList("select 1 a, 2 a from t where false")).toEqual([]);
      }
    });
    expect(await jdbc.queryForMap("select count(*) n, connection_id() id from t")).toEqual({ n: 5, id });
  },
);

test("tinyIntAsBoolean: false gives numbers", async () => {
  const { jdbc } = await fresh(["create table t (a boolean, b bit(1))", "insert into t values (1, 1)"], {
    tinyIntAsBoolean: false,
  });
  expect(await jdbc.queryForList("select * from t")).toEqual([{ a: 1, b: 1 }]);
});

test("a Date is the same instant to the server, whatever its zone", async () => {
  const { jdbc } = await fresh();
  expect(await jdbc.queryForNumber("select unix_timestamp(?)", new Date(1_700_000_000_000))).toBe(1_700_000_000);
});

test("integers are bound as integers, exactly", async () => {
  const { jdbc } = await fresh();
  const values = [2 ** 53 - 1, 2n ** 53n + 1n, 2n ** 64n - 2n, 10n ** 30n, 1];
  expect(await jdbc.queryForMap("select ? + 2 a, ? b, ? + 1 c, ? + 1 d limit ?", values)).toEqual({
    a: 2n ** 53n + 1n,
    b: 2n ** 53n + 1n,
    c: 2n ** 64n - 1n,
    // MySQL gives a decimal parameter 30 places.
    d: expect.stringMatching(/^10{29}1(\.0+)?$/),
  });
});

test("a value is not cast to the type that its parameter had before", async () => {
  const { jdbc } = await fresh(["create table t (v varchar(40))", "insert into t values ('')"], { pool: { max: 1 } });
  const values = [2, "007", 1.5, "1.50", 10n ** 30n, "abc", new Date(0), 7, 2n ** 64n - 1n, -1, null, "1e3"];
  for (const value of values) {
    await jdbc.execute("update t set v = ?", [value]);
    const stored = value instanceof Date ? expect.stringMatching(/^1970-01-01 00:00:00/) : value && String(value);
    expect(await jdbc.queryForString("select v from t")).toEqual(stored);
    if (typeof value !== "bigint") expect(await jdbc.queryForMap("select ? v", [value])).toEqual({ v: value });
  }
  for (const value of [2, "007"]) await jdbc.bulkInsert("t", Array(100).fill({ v: value }));
  expect(await jdbc.queryForInt("select count(*) from t where v = '007'")).toBe(100);
});

describe("a decimal of many digits", () => {
  const [LOW, HIGH] = ["1.123456789012345678", "1.123456789012345679"];
  const wallets = () =>
    fresh(
      [
        "create table w (id int primary key, b decimal(36, 18), big bigint)",
        `insert into w values (1, ${LOW}, 9007199254740992), (2, ${HIGH}, 9007199254740993)`,
      ],
      { pool: { max: 1 } },
    );

  test("is kept where a value stands in for it in other rows, or did in an earlier run", async () => {
    const { jdbc } = await wallets();
    // The first is too small for a decimal, and goes as a double.
    for (const values of [
      [1e-40, 1],
      [null, 2],
    ])
      await jdbc.execute("update w set b = coalesce(?, b) where id = ?", values);
    for (const set of ["if(id = 1, ?, b)", "case id when 1 then ? else b end", "greatest(b, ?)"]) {
      await jdbc.execute(`update w set b = ${set}`, 0.5);
    }
    expect(await jdbc.queryForList("select b from w order by id", String)).toEqual(["0.500000000000000000", HIGH]);
  });

  test.each([
    "(?)",
    "coalesce(?, 0)",
    "abs(?)",
    "round(ifnull(?, 0), 2)",
    "if(id > 0, ?, 0)",
    "case when id then ? end",
    "(select ?)",
  ])("stays exact in b + %s", async (operand) => {
    const { jdbc } = await wallets();
    for (const amount of ["0.01", 0.01]) await jdbc.execute(`update w set b = b + ${operand}`, amount);
    expect(await jdbc.queryForString("select b from w where id = 1")).toBe("1.143456789012345678");
  });

  test("text near arithmetic stays text", async () => {
    const { jdbc } = await wallets();
    const statement =
      "select length(?) + 0 a, coalesce(?, 'x') b, 1 + if(concat(?) like '007', 1, 0) c, 0 + (select length(?)) d";
    expect(await jdbc.queryForMap(statement, Array(4).fill("007"))).toEqual({ a: 3, b: "007", c: 2, d: 3 });
  });

  test("is told from its neighbour by in and between", async () => {
    const { jdbc } = await wallets();
    const ids = (where: string, values: unknown) =>
      jdbc.queryForList(`select id from w where ${where}`, Number, values);
    expect(await ids("b in (?, ?)", [LOW, "5"])).toEqual([1]);
    expect(await ids("b not in (?)", [LOW, "5"])).toEqual([2]);
    expect(await ids("b between ? and ?", [HIGH, "5"])).toEqual([2]);
    expect(await ids("b not between ? and ?", [0.5, LOW])).toEqual([2]);
    expect(await ids("big in (?, ?)", ["9007199254740993", "5"])).toEqual([2]);
    expect(await ids("b in (?)", [LOW, ...Array.from({ length: 31_000 }, (_, n) => `${n}.25`)])).toEqual([1]);
  });
});

test("long lists of decimals and dates as text match columns of their type, and text as text", async () => {
  const { jdbc } = await fresh([
    "create table t (amount decimal(12, 2), day date, at datetime, words varchar(20))",
    "insert into t values (1.5, '2024-01-02', '2024-01-02 03:04:05', '1.50'), (2, '1999-01-01', '1999-01-01', '2024-01-02')",
  ]);
  const count = (test: string, filler: (n: number) => string, ...members: string[]) =>
    jdbc.queryForInt(`select count(*) from t where ${test} (?)`, [
      ...Array.from({ length: 31_000 }, (_, n) => filler(n)),
      ...members,
    ]);
  const amount = (n: number) => `${n}.25`;
  const day = (n: number) => new Date(-n * 86_400_000).toISOString().slice(0, 10);
  expect(await count("amount in", amount, "1.5")).toBe(1);
  expect(await count("words in", amount, "1.5")).toBe(0);
  expect(await count("words in", amount, "1.50")).toBe(1);
  expect(await count("day not in", day, "2024-01-02")).toBe(1);
  expect(await count("words in", day, "2024-01-02")).toBe(1);
  expect(await count("at in", day, "1999-01-01", "2024-01-02 03:04:05")).toBe(2);
});

const moment = (n: number) => new Date(n * 86_400_000);
test.each([
  ["decimal(12, 2)", "whole numbers", (n: number) => n],
  ["decimal(12, 2)", "fractions", (n: number) => n / 100],
  ["double", "fractions", (n: number) => n / 7],
  ["double", "fractions as text", (n: number) => `${n / 100}`],
  ["bigint", "19 digits", (n: number) => `${9_000_000_000_000_000_000n + BigInt(n)}`],
  ["date", "Dates", moment],
  ["datetime", "days as text", (n: number) => moment(n).toISOString().slice(0, 10)],
  ["uuid", "text", (n: number) => `00000000-0000-4000-8000-${`${n}`.padStart(12, "0")}`],
  ["inet6", "text", (n: number) => `fd00::${n.toString(16)}`],
])("a long list finds a %s column by %s, through an index of its members", async (type, _, value) => {
  const column = !mariadb && /uuid|inet/.test(type) ? "varchar(40)" : type;
  const { jdbc } = await fresh([`create table t (id int, v ${column})`], { pool: { max: 1 } });
  const ids = Array.from({ length: 20 }, (_, n) => n);
  await jdbc.bulkInsert(
    "t",
    ids.map((id) => ({ id, v: value(id) })),
  );
  const list = Array.from({ length: 31_000 }, (_, n) => value(n + 10));
  const rowsRead = async () => {
    const counters = await jdbc.queryForList("show session status like 'Handler_read_rnd_next'");
    return Number(counters[0]?.Value);
  };
  expect(await jdbc.queryForList("select id from t where v in (?) order by id", Number, list)).toEqual(ids.slice(10));
  const before = await rowsRead();
  const others = await jdbc.queryForList("select id from t where v not in (?) order by id", Number, list);
  expect(others).toEqual(ids.slice(0, 10));
  // Without an index, each of these ten rows takes a pass over the list.
  expect((await rowsRead()) - before).toBeLessThan(5 * list.length);
});

test("a number that is compared with a text column matches only its own digits", async () => {
  const { jdbc } = await fresh([
    "create table t (id int, token varchar(9), raw varbinary(9), flag bit(1), key (flag))",
    "insert into t values (1, 'abc', 'abc', 1), (2, '0', '0', 0), (3, '1x', '1x', 1)",
  ]);
  const ids = (where: string, ...values: unknown[]) =>
    jdbc.queryForList(`select id from t where ${where} order by id`, Number, values);
  expect(await ids("token = ?", 0)).toEqual([2]);
  expect(await ids("t.`token`=?", false)).toEqual([2]);
  expect(await ids("raw = ?", 0n)).toEqual([2]);
  expect(await ids("token in (?)", [0, 1])).toEqual([2]);
  expect(await ids("token <> ? and flag = ?", 0, true)).toEqual([1, 3]);
  expect(await jdbc.executeUpdate("update t set flag = ? where token = ?", [1, 0])).toBe(1);
  expect(await jdbc.executeUpdate("delete from t where token = ?", 1)).toBe(0);
});

test("an integer is compared exactly with a bigint or a decimal", async () => {
  const { jdbc } = await fresh([
    "create table t (id bigint, amount decimal(30, 20))",
    "insert into t values (9007199254740991, 1), (9007199254740992, 1.00000000000000000001), (9007199254740993, 2)",
  ]);
  const count = (where: string, ...values: unknown[]) =>
    jdbc.queryForInt(`select count(*) from t where ${where}`, values);
  expect(await count("id = ?", 2 ** 53 - 1)).toBe(1);
  expect(await count("id = ?", 2n ** 53n + 1n)).toBe(1);
  expect(await count("id in (?, ?)", 5, 2n ** 53n + 1n)).toBe(1);
  expect(await count("amount = ?", 1)).toBe(1);
});

test("a large batch stores integers exactly in columns of every kind, and never shortens one to fit", async () => {
  const { jdbc } = await fresh(["create table t (a bigint, b varchar(16), c decimal(20), d bit(8), e varchar(4))"]);
  const big = 10 ** 15;
  const insert = (e: number) =>
    jdbc.executeBatch("insert into t values (?, ?, ?, ?, ?)", Array(64).fill([big + 1, big, big + 1, 7, e]));
  await expect(insert(12_345)).rejects.toMatchObject({ code: "ER_DATA_TOO_LONG", entry: 0 });
  await insert(1000);
  expect(await jdbc.queryForList("select distinct a, b, c, d + 0 d, e from t")).toEqual([
    { a: big + 1, b: `${big}`, c: `${big + 1}`, d: 7, e: "1000" },
  ]);
});

test.each([[Number.NaN], [Number.POSITIVE_INFINITY], [10n ** 65n], [new Date("+010000-01-01")]])(
  "%o, which the server has no value for, is refused",
  async (value) => {
    await expect((await fresh()).jdbc.execute("select ?", [value])).rejects.toMatchObject({ name: "ParameterError" });
  },
);

test("columns named as an object's hidden properties arrive as its own", async () => {
  const select = "select 1 as __proto__, point(0, 0) as __defineGetter__";
  const { jdbc } = await fresh([`create procedure p() ${select}`]);
  // A call without values is not prepared, so mysql2 reads its rows as text.
  for (const statement of [select, select, "call p()"]) {
    expect(Object.entries((await jdbc.queryForList(statement))[0] ?? {})).toEqual([
      ["__proto__", 1],
      ["__defineGetter__", STORED.at(-1)?.[2]],
    ]);
  }
});

test("a list of 100,000 members matches as a short one does", async () => {
  const { jdbc } = await fresh([
    `create table t (id bigint unsigned, code varchar(9) collate utf8mb4_unicode_ci,
      exact varchar(9) character set latin1 collate latin1_bin, bytes varbinary(9), at datetime(3))`,
    `insert into t values (1, 'a', 'a', x'01', '2024-01-01 00:00:00.001'), (2, 'b', 'B', x'ff00', null),
      (18446744073709551615, '7', 'é', x'', null)`,
  ]);
  const list = (size: number, filler: (index: number) => unknown, ...members: unknown[]) => ({
    list: [...Array.from({ length: size }, (_, index) => filler(index)), ...members],
  });
  const count = (test: string, args: object) => jdbc.queryForInt(`select count(*) from t where ${test} (:list)`, args);
  expect(
    await count(
      "id in",
      list(100_000, (i) => -i, 1, 2n ** 64n - 1n),
    ),
  ).toBe(2);
  expect(
    await count(
      "id not in",
      list(31_000, (i) => `${-i}`, "1"),
    ),
  ).toBe(2);
  expect(
    await count(
      "code in",
      list(31_000, (i) => `x${i}`, "A", null),
    ),
  ).toBe(1);
  expect(
    await count(
      "code in",
      list(31_000, (i) => -i, 7),
    ),
  ).toBe(1);
  expect(
    await count(
      "exact in",
      list(31_000, (i) => `x${i}`, "é", "A", "b"),
    ),
  ).toBe(1);
  expect(
    await count(
      "bytes in",
      list(31_000, (i) => Buffer.from(`${i}`), Buffer.from([255, 0])),
    ),
  ).toBe(1);
  expect(
    await count(
      "at in",
      list(31_000, (i) => new Date(i), new Date("2024-01-01T00:00:00.001Z")),
    ),
  ).toBe(1);
  expect(
    await count(
      "(id, code) in",
      list(16_000, (i) => [i, "x"], [1, "A"], [2, "a"]),
    ),
  ).toBe(1);
  expect(
    await jdbc.executeUpdate(
      "delete from t where id in (:list)",
      list(100_000, (i) => i),
    ),
  ).toBe(2);
});

test("parameters are found as the server finds them", async () => {
  const { jdbc } = await fresh();
  const statement = "select 'it\\'s ?' a, \"\\\"?\" b, 5--? c, /*! ? */ d, /* ? */ 1 `?` # it's ?\n, ? e -- ?";
  expect(await jdbc.queryForMap(statement, [1, 2, 3])).toEqual({ a: "it's ?", b: '"?', c: 6, d: 2, "?": 1, e: 3 });
});

test("a backslash follows the session's SQL mode", async () => {
  const { ds, jdbc } = await fresh([], { pool: { max: 1 } });
  const ambiguous = "select '\\', ? -- ' a\n b";
  await onOneConnection(ds, async (held) => {
    expect(await held.queryForString("select 'a\\nb'")).toBe("a\nb");
    await held.execute("set sql_mode = 'NO_BACKSLASH_ESCAPES'");
    expect(await held.queryForString("select 'a\\nb'")).toBe("a\\nb");
    expect(await held.queryForMap(ambiguous, "x\\'")).toEqual({ "\\": "\\", b: "x\\'" });
    // MySQL does not report this mode.
    if (!mariadb) return;
    await held.execute("set sql_mode = 'ANSI_QUOTES'");
    expect(await held.queryForMap('select 1 as "\\", ? as "b"', 2)).toEqual({ "\\": 1, b: 2 });
  });
  expect(await jdbc.queryForString("select 'it\\'s ?'")).toBe("it's ?");
});
