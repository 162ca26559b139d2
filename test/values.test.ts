import fc from "fast-check";
import {
  arrayOf,
  BinaryUuidTypeHandler,
  BindTypeHandler,
  defineTypeHandler,
  enumByCode,
  enumByName,
  JsonTypeHandler,
  json,
  ParameterError,
  SqlArg,
  sql,
  TypeConversionError,
  UuidTypeHandler,
} from "quern";
import { beforeAll, describe, expect, test } from "vitest";
import { z } from "zod";
import { backends, sqlBackends } from "./fixture/databases.ts";
import { binaryType, jsonType, timestampType } from "./fixture/portable-sql.ts";
import { useDatabase } from "./fixture/use-database.ts";

@BindTypeHandler(JsonTypeHandler)
class UserInfo {
  uid;
  joined = new Date(0);
  tags;
}

class Cents {
  constructor(amount = 0) {
    this.amount = amount;
  }
}

const user = Object.assign(new UserInfo(), {
  uid: 2n ** 60n,
  joined: new Date("2024-03-31T01:30:00.123Z"),
  tags: ["a"],
});

describe.each(sqlBackends)("declared columns on %s", (backend) => {
  const db = useDatabase(backend);
  let tables = 0;

  async function roundTrip(type, values) {
    const table = `t${tables++}`;
    await db.jdbc.execute(`create table ${table} (id integer, v ${type})`);
    for (const [id, value] of values.entries())
      await db.jdbc.execute(`insert into ${table} values (?, ?)`, [id, value]);
    await db.jdbc.bulkInsert(
      table,
      values.map((v, id) => ({ id: id + values.length, v })),
    );
    const query = `select v from ${table} order by id`;
    const read = (await db.other.queryForList(query)).map((row) => row.v);
    const streamed = [];
    for await (const row of db.other.queryForStream(query)) streamed.push(row.v);
    expect(streamed).toEqual(read);
    expect(read.slice(values.length)).toEqual(read.slice(0, values.length));
    return read.slice(0, values.length);
  }

  // Both nights of a daylight saving change in the zones that the suite and the servers run in.
  const moments = [
    "2024-03-10T02:30:00.000Z",
    "2024-11-03T01:30:00.250Z",
    "2024-09-29T03:00:00.000Z",
    "1969-12-31T23:59:59.999Z",
  ];

  test.each([
    ["bigint", [0, -1, 2 ** 53 - 1, 2n ** 53n, 2n ** 63n - 1n, -(2n ** 63n), null]],
    ["decimal(10, 2)", ["0.10", "-12345678.99", "5.00"]],
    ["double precision", [0.1, -1e300, 3]],
    ["boolean", [true, false, null]],
    ["date", ["2024-02-29", "1970-01-01"]],
    [timestampType[backend], moments.map((text) => new Date(text))],
    ["text", ["", "it's ? $& \\ :x #{y} ${z} @{if}", "日本語 😀", "007", "\r\n\t", "\\N", "NULL"]],
    [binaryType[backend], [Buffer.alloc(0), Buffer.from([0, 255, 92, 39])]],
    [jsonType[backend], [{ a: [1, null, "x"], big: 2n ** 63n + 1n, text: "12345678901234567890" }, [1, [2]], [], {}]],
  ])("%s gives back what was stored, by insert and by bulkInsert, listed and streamed", async (type, values) => {
    expect(await roundTrip(type, values)).toStrictEqual(values);
  });

  test("a single-precision 0.1 is 0.1, a Uint8Array is bytes, and undefined is NULL", async () => {
    expect(await roundTrip("float4", [0.1])).toEqual([0.1]);
    expect(await roundTrip(binaryType[backend], [new Uint8Array([9, 1, 2]).subarray(1), undefined])).toEqual([
      Buffer.from([1, 2]),
      null,
    ]);
  });

  test("a timestamp without a zone is UTC both ways", async () => {
    expect(await roundTrip(timestampType[backend], ["2024-06-01 23:30:00"])).toEqual([
      new Date("2024-06-01T23:30:00Z"),
    ]);
    expect(await roundTrip("date", [SqlArg.of(new Date("2024-06-01T23:59:00Z"), { jdbcType: "DATE" })])).toEqual([
      "2024-06-01",
    ]);
  });

  test.runIf(backend !== "sqlite")("arithmetic on a decimal column is exact, with text or a number", async () => {
    await db.jdbc.executeScript(
      "create table money (m decimal(30, 2)); insert into money values (123456789012345678.91)",
    );
    await db.jdbc.execute("update money set m = m + ?", "0.01");
    await db.jdbc.execute("update money set m = ? + m", 0.02);
    expect(await db.other.queryForString("select m from money")).toBe("123456789012345678.94");
  });

  test.runIf(backend !== "sqlite")("a column that another process widens gets the whole value", async () => {
    await db.jdbc.execute("create table widened (amount float4, stamp date)");
    const values = ["1234567.89", new Date("2024-05-06T07:08:09Z")];
    const insert = () => db.jdbc.execute("insert into widened values (?, ?)", values);
    await insert();
    await db.other.execute(
      backend === "postgres"
        ? "alter table widened alter amount type numeric(20, 2), alter stamp type timestamptz"
        : "alter table widened modify amount decimal(20, 2), modify stamp datetime",
    );
    await db.other.execute("delete from widened");
    await insert();
    expect(Object.values(await db.other.queryForMap("select * from widened"))).toEqual(values);
  });

  test("a string marked as JSON stays a string in a json column", async () => {
    const marked = ["123", "hi"].map((text) => SqlArg.of(text, { jdbcType: "JSON" }));
    expect(await roundTrip(jsonType[backend], marked)).toEqual(["123", "hi"]);
    expect(await db.jdbc.queryForList(`select v from t${tables - 1} where id < 2 order by id`, json())).toEqual([
      "123",
      "hi",
    ]);
  });

  test("a class with a handler reads from a json column", async () => {
    await roundTrip(jsonType[backend], [user]);
    expect(await db.jdbc.queryForObject(`select v from t${tables - 1} where id = 0`, UserInfo)).toStrictEqual(user);
  });
});

describe.each(backends)("values as text and bytes on %s", (backend) => {
  const cents = defineTypeHandler({
    write: (value) => `${value.amount}c`,
    read: (stored) => new Cents(Number.parseInt(stored, 10)),
  });
  const db = useDatabase(backend, {
    typeHandlers: [
      [Cents, cents],
      ["cents", cents],
    ],
  });
  const redis = backend === "redis";
  const setter = (column, value) => (redis ? `SET ${column} ${value}` : `update slot set ${column} = ${value}`);
  const get = (type, column = "words") =>
    db.jdbc.queryForObject(redis ? `GET ${column}` : `select ${column} from slot`, type);
  const put = (value, column = "words") => db.jdbc.execute(setter(column, "?"), [value]);

  beforeAll(async () => {
    if (redis) return db.jdbc.execute("SET neighbour intact");
    await db.jdbc.execute(`create table slot (words text, bytes ${binaryType[backend]}, neighbour text)`);
    await db.jdbc.execute("insert into slot (neighbour) values ('intact')");
  });

  test("a bound class is stored as plain JSON and read back as an instance", async () => {
    await put(user);
    expect(await get(String)).toBe('{"uid":1152921504606846976,"joined":"2024-03-31T01:30:00.123Z","tags":["a"]}');
    expect(await get(UserInfo)).toStrictEqual(user);
    expect(await get(json(z.object({ tags: z.array(z.string()) })))).toEqual({ tags: ["a"] });
    await expect(get(json(z.object({ tags: z.number() })))).rejects.toThrow(TypeConversionError);
  });

  test("a data source's handlers are found by class and by name", async () => {
    await put(new Cents(5));
    expect([await get(String), await get(Cents)]).toStrictEqual(["5c", new Cents(5)]);
    await db.jdbc.execute(setter("words", "#{price, typeHandler=cents}"), { price: { amount: 7 } });
    expect(await get(cents)).toStrictEqual(new Cents(7));
  });

  test("enums, arrays and UUIDs have handlers", async () => {
    enum Colour {
      Red = 1,
      Green = 2,
    }
    const id = "123e4567-e89b-12d3-a456-426614174000";
    for (const [typeHandler, value, stored] of [
      [enumByName(Colour), Colour.Green, "Green"],
      [enumByCode(Colour), Colour.Green, "2"],
      [UuidTypeHandler, id, id],
      [arrayOf(enumByName(Colour)), [Colour.Red, null], '["Red",null]'],
      [arrayOf(Date), [new Date(0)], '["1970-01-01T00:00:00.000Z"]'],
    ]) {
      await put(SqlArg.of(value, { typeHandler }));
      expect([await get(String), await get(typeHandler)]).toEqual([stored, value]);
    }
    await put(SqlArg.of(id, { typeHandler: BinaryUuidTypeHandler }), "bytes");
    expect([(await get(Buffer, "bytes")).length, await get(BinaryUuidTypeHandler, "bytes")]).toEqual([16, id]);
    await expect(put(SqlArg.of(3, { typeHandler: enumByName(Colour) }))).rejects.toThrow(ParameterError);
    await expect(get(enumByName(Colour))).rejects.toThrow(TypeConversionError);
  });

  test("what JSON or UTF-8 would silently lose is refused, and nothing is written", async () => {
    await put("before");
    const cycle = { list: [] };
    cycle.list.push(cycle);
    const lossy = [
      { n: Number.NaN },
      { m: new Map([[1, 2]]) },
      new Set([1]),
      cycle,
      { f() {} },
      { b: Buffer.from("x") },
    ];
    for (const value of [...lossy, new Date(Number.NaN), Promise.resolve(1), Symbol("s"), "\ud800", sql`1`]) {
      await expect(put(value)).rejects.toThrow(ParameterError);
    }
    expect(await get(String)).toBe("before");
  });

  test("changing an object after the call changes nothing", async () => {
    const value = { n: 1 };
    await db.jdbc.transaction(() => {
      const written = put(value);
      value.n = 2;
      return written;
    });
    expect(await get(json())).toEqual({ n: 1 });
  });

  test("a Buffer can be reused once its statement has returned, in a transaction too", async () => {
    const bytes = Buffer.from([1]);
    await db.jdbc.transaction(() => put(bytes, "bytes").then(() => bytes.fill(2)));
    expect(await get(Buffer, "bytes")).toEqual(Buffer.from([1]));
  });

  test("stored JSON cannot pollute a prototype or replace a method", async () => {
    await put('{"__proto__":{"polluted":1},"constructor":{"prototype":{"polluted":1}},"uid":12345678901234567890}');
    const [plain, instance] = [await get(json()), await get(UserInfo)];
    expect(Object.keys(plain)).toEqual(["__proto__", "constructor", "uid"]);
    expect([plain.polluted, instance.polluted, {}.polluted]).toEqual([undefined, undefined, undefined]);
    expect(instance.constructor).toBe(UserInfo);
  });

  test("any text and any bytes come back the same through every way of binding", async () => {
    const hostile = fc.constantFrom(
      "'",
      '"',
      "\\",
      "?",
      ":a",
      "#{a}",
      "${a}",
      "@{if,",
      "--",
      "/*",
      ";",
      "\n",
      "\r",
      " ",
      "$1",
      "$$",
      "%",
      "\ufeff",
      "\ufffd",
      "NX",
    );
    // PostgreSQL's text cannot hold NUL, and says so; its own suite checks that.
    const letter = fc
      .string({ unit: "binary", maxLength: 3 })
      .filter((text) => !(backend === "postgres" && text.includes("\0")));
    const text = fc.array(fc.oneof(hostile, letter), { maxLength: 8 }).map((parts) => parts.join(""));
    const bytes = fc.uint8Array({ maxLength: 20 }).map((array) => Buffer.from(array));
    const ways = (column, value) => [
      () => put(value, column),
      () => db.jdbc.execute(setter(column, ":a.b[0]"), { a: { b: [value] } }),
      () => db.jdbc.execute(setter(column, "#{a}"), new Map([["a", value]])),
      () => db.jdbc.execute(setter(column, "@<pairs>"), [[value]]),
      () => db.jdbc.execute(setter(column, "@{if, true, :arg0}"), SqlArg.valueOf(value)),
      () => db.jdbc.executeBatch(setter(column, "?"), [[value], [value]]),
      () => db.jdbc.multipleExecute(`${setter(column, "?")}; ${setter(column, "?")}`, [value, value]),
      () => db.jdbc.transaction(() => put(value, column)),
      () => db.jdbc.execute(redis ? sql`SET ${column} ${value}` : sql`update slot set ${sql.id(column)} = ${value}`),
    ];
    const property = fc.asyncProperty(fc.oneof(text, bytes), fc.nat(8), async (value, way) => {
      const [column, type] = typeof value === "string" ? ["words", String] : ["bytes", Buffer];
      await put(typeof value === "string" ? "reset" : Buffer.from("reset"), column);
      await ways(column, value)[way]();
      expect(await get(type, column)).toEqual(value);
      if (!redis)
        expect(await db.jdbc.queryForInt(`select count(*) from slot where ${column} in (?)`, [[value]])).toBe(1);
    });
    await fc.assert(property, { seed: 7, numRuns: 250 });
    expect(await get(String, "neighbour")).toBe("intact");
  });
});
