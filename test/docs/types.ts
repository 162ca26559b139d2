// Compiled, never run: a result's type follows from the type argument, and wrong calls do not compile.
import { defineTypeHandler, Extractors, type JdbcTemplate, json, type Row, SqlArg, sql, Transactional } from "quern";
import * as v from "valibot";
import { expectTypeOf } from "vitest";
import { z } from "zod";

declare const jdbc: JdbcTemplate;
class User {
  id!: number;
}
interface Filter {
  name: string;
}
declare const filter: Filter;

expectTypeOf(await jdbc.queryForList("")).toEqualTypeOf<Row[]>();
expectTypeOf(await jdbc.queryForList<Filter>("", { a: 1 })).toEqualTypeOf<Filter[]>();
expectTypeOf(await jdbc.queryForList("", String, [1])).toEqualTypeOf<string[]>();
expectTypeOf(await jdbc.queryForList("", Number, filter)).toEqualTypeOf<number[]>();
expectTypeOf(await jdbc.queryForList("", BigInt, new User())).toEqualTypeOf<bigint[]>();
expectTypeOf(await jdbc.queryForList("", Boolean, new Map())).toEqualTypeOf<boolean[]>();
expectTypeOf(await jdbc.queryForList("", Date, SqlArg.valueOf([1]))).toEqualTypeOf<Date[]>();
expectTypeOf(await jdbc.queryForList("", Buffer, Buffer.alloc(0))).toEqualTypeOf<Buffer[]>();
expectTypeOf(await jdbc.queryForObject(sql``, User)).toEqualTypeOf<User | null>();
expectTypeOf(await jdbc.queryForList("", (row, index) => `${row.a}${index + 1}`)).toEqualTypeOf<string[]>();
expectTypeOf(await jdbc.queryForList("", json<Filter>())).toEqualTypeOf<Filter[]>();
expectTypeOf(await jdbc.queryForList("", json(User))).toEqualTypeOf<User[]>();
expectTypeOf(await jdbc.queryForList("", json(z.number()))).toEqualTypeOf<number[]>();
expectTypeOf(await jdbc.queryForList("", z.object({ a: z.string() }))).toEqualTypeOf<{ a: string }[]>();
expectTypeOf(await jdbc.queryForList("", v.object({ a: v.number() }))).toEqualTypeOf<{ a: number }[]>();
expectTypeOf(await jdbc.queryForPairs("", String, User, ["a"])).toEqualTypeOf<Map<string, User>>();
expectTypeOf((await jdbc.queryForPage("", User, { a: 1 }, { page: 0, size: 1 })).data).toEqualTypeOf<User[]>();
expectTypeOf(await jdbc.query("", Extractors.indexBy("id", User))).toEqualTypeOf<Map<unknown, User>>();
expectTypeOf(
  await jdbc.query(
    "",
    [1],
    Extractors.filter((user) => user.id > 1, User),
  ),
).toEqualTypeOf<User[]>();
expectTypeOf((await jdbc.query("", Extractors.multiple(User, Number)))[1]).toEqualTypeOf<number[]>();
expectTypeOf(await jdbc.transaction(() => jdbc.queryForLong(""))).toEqualTypeOf<bigint | null>();
const url = defineTypeHandler({ write: (value: URL) => value.href, read: (stored: string) => new URL(stored) });
expectTypeOf(await jdbc.queryForList("", url)).toEqualTypeOf<URL[]>();

// @ts-expect-error A function is never an argument.
await jdbc.execute("", () => 1);
// @ts-expect-error Values go in one array.
await jdbc.queryForInt("", 1, 2);
// @ts-expect-error A statement is text or a fragment.
await jdbc.execute({});
// @ts-expect-error There is no such propagation.
await jdbc.transaction(() => {}, { propagation: "NEW" });

export class Service {
  // @ts-expect-error A transaction's method must be async.
  @Transactional()
  notAsync(): number {
    return 1;
  }
}
