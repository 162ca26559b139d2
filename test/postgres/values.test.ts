import fc from "fast-check";
import { DataIntegrityError, ParameterError, SqlArg } from "quern";
import { describe, expect, test } from "vitest";
import { routes, usePostgres } from "./use-postgres.ts";

const instant = new Date("2021-11-07T04:15:30.123Z");
const bytes = Buffer.from([0, 92, 39, 10, 255, 120, 48]);
const awkward = 'a\\b\t"c",{d}\r\n\\N é😀';
const big = 2n ** 63n - 1n;
const bc = new Date("-000043-03-15T12:00:00.500Z");

/** A column's type, what is written and, if it differs, what is read. */
const CASES: [type: string, written: unknown, read?: unknown][] = [
  ["text", awkward],
  ["text", "\\."],
  ["text", [1, "a"], '[1,"a"]'],
  ["text", instant, "2021-11-07T04:15:30.123Z"],
  ["text", Buffer.from("é"), "é"],
  ["int2", true, 1],
  ["int8", big],
  ["int8", -(2 ** 53) + 1],
  ["numeric", "12345678901234567890.000000001"],
  ["numeric", Number.NaN, "NaN"],
  ["float4", 0.1],
  ["float8", -0],
  ["float8", Number.NEGATIVE_INFINITY],
  ["bool", false],
  ["bytea", bytes],
  ["bytea", "\\x00", Buffer.from("\\x00")],
  ["uuid", Buffer.alloc(16, 0xab), "abababab-abab-abab-abab-abababababab"],
  ["date", new Date("2021-02-03T23:59:59Z"), "2021-02-03"],
  ["date", "infinity"],
  ["date", bc, "0044-03-15 BC"],
  ["time", instant, "04:15:30.123"],
  ["timestamp", instant],
  ["timestamptz", instant],
  ["timestamptz", new Date("2021-11-07T03:45:00Z")],
  ["timestamptz", new Date("1800-01-01T00:00:00Z")],
  ["timestamptz", new Date("0050-06-01T00:00:00Z")],
  ["timestamptz", new Date(8.64e15)],
  ["timestamptz", bc],
  ["timestamp", "290000-01-01 00:00:00"],
  ["timestamptz", Number.POSITIVE_INFINITY],
  ["timestamp", Number.NEGATIVE_INFINITY],
  ["jsonb", "123"],
  ["json", awkward],
  ["jsonb", [1, [awkward], { big }]],
  ["jsonb", { id: big, list: [] }],
  ["jsonb", instant, instant.toISOString()],
  ["text[]", [awkward, "NULL", null, "", " "]],
  ["text[]", []],
  [
    "int4[]",
    [
      [1, null],
      [3, 4],
    ],
  ],
  ["int4[]", "[0:1]={5,6}", [5, 6]],
  ["int8[]", [big, 1]],
  ["numeric[]", ["0.10000000000000000001"]],
  ["bool[]", [true, false]],
  ["bytea[]", [bytes, Buffer.alloc(0)]],
  ["date[]", [instant], ["2021-11-07"]],
  ["timestamptz[]", [instant, bc]],
  ["jsonb[]", [[1, 2], "a", { b: awkward }]],
  ["box[]", ["(1,1),(0,0)", "(3,3),(2,2)"]],
  ["mood[]", ["so so", "fine"]],
  ["document", ["a"]],
  ["amounts", [big]],
  ["document[]", ["a", { b: 1 }]],
];

describe.each(routes)("values %s", (route) => {
  const pg = usePostgres(route);

  test("insert, executeBatch and bulkInsert store each value alike, and a query and a stream read it back", async () => {
    await pg.outside(`create type mood as enum ('fine', 'so so');
      create domain document as jsonb; create domain amounts as int8[];
      create table t (${CASES.map(([type], index) => `c${index} ${type}`)})`);
    const rowOf = (values: unknown[]) => Object.fromEntries(values.map((value, index) => [`c${index}`, value]));
    const written = CASES.map(([, value]) => value);
    const expected = rowOf(CASES.map(([, value, read]) => read ?? value));
    const insert = `insert into t values (${CASES.map(() => "?")})`;

    await pg.jdbc.execute(insert, written);
    await pg.jdbc.executeBatch(insert, [written, written]);
    await pg.jdbc.bulkInsert("t", [rowOf(written)]);

    const streamed: unknown[] = [];
    for await (const row of pg.jdbc.queryForStream("select * from t")) streamed.push(row);
    expect(streamed).toEqual(Array(4).fill(expected));
    expect(await pg.jdbc.queryForList("select * from t")).toEqual(streamed);
    expect(await pg.jdbc.transaction(() => pg.jdbc.queryForList("select * from t"))).toEqual(streamed);
    expect(await pg.outside("select count(distinct t::text)::int from t")).toEqual([[1]]);
  });

  test("any instant and any array of strings come back as they went", async () => {
    const dates = fc.sample(fc.date({ min: new Date("-004700-01-01"), noInvalidDate: true }), {
      seed: 1,
      numRuns: 200,
    });
    const near = { min: new Date("1850-01-01"), max: new Date("2100-01-01"), noInvalidDate: true };
    dates.push(...fc.sample(fc.date(near), { seed: 2, numRuns: 300 }));
    const texts = fc.sample(fc.string({ unit: fc.constantFrom(...'\\"{}, NUL\né') }), { seed: 3, numRuns: 500 });
    const query = "select ?::timestamptz[] as zoned, ?::timestamp[] as zoneless, ?::text[] as texts";
    expect(await pg.jdbc.queryForMap(query, [dates, dates, texts])).toEqual({ zoned: dates, zoneless: dates, texts });
  });

  test("JSON text is passed through a cast to text", async () => {
    expect(await pg.jdbc.queryForMap("select ?::text::jsonb as doc", ['{"a": 1}'])).toEqual({ doc: { a: 1 } });
  });

  test("what a parameter cannot hold is refused, and named", async () => {
    const refusal = (text: string, value: unknown) => pg.jdbc.execute(text, [1, value]).catch((error) => error);
    expect(await refusal("select ?::int, ?::text", "a\0b")).toMatchObject({
      name: ParameterError.name,
      message: expect.stringMatching(/value 2.*NUL/),
    });
    expect(await refusal("select ?::int, ?::text", Buffer.from([255]))).toBeInstanceOf(ParameterError);
    expect(await refusal("select ?::int, ?::jsonb", Number.NaN)).toBeInstanceOf(ParameterError);
    expect(await refusal("select ?::int, ?::int8", big + 1n)).toBeInstanceOf(DataIntegrityError);
    expect(await refusal("select ?::int, ?::int", 1.5)).toBeInstanceOf(DataIntegrityError);
  });

  test("a value that the statement gives no type is typed by what it is, in a transaction too", async () => {
    const build = (value: unknown) =>
      pg.jdbc.queryForMap("select jsonb_build_object('v', ?) as doc", SqlArg.valueOf(value));
    await pg.jdbc.transaction(async () => {
      for (const v of [1.5, "1.5", true, null, [1], { a: 1 }, 2]) expect(await build(v)).toEqual({ doc: { v } });
      expect(await pg.jdbc.queryForString("select concat('%', ?, ?, '%')", ["a", 1])).toBe("%a1%");
    });
  });

  test.skipIf(route === "direct")("dates in a statement's text are read in the database's own order", async () => {
    expect(await pg.jdbc.queryForString("select '01/02/2020'::date")).toBe("2020-02-01");
    expect(await pg.jdbc.queryForString("show datestyle")).toMatch(/^(SQL|Postgres), DMY$/);
  });

  test.skipIf(route === "with other output styles")("now() in a zoneless column reads back as now", async () => {
    const row = await pg.jdbc.queryForMap("select now() as zoned, now()::timestamp as zoneless");
    expect(row?.zoneless).toEqual(row?.zoned);
  });
});
