import {
  BindTypeHandler,
  defineMapper,
  Execute,
  Extractors,
  Insert,
  JsonTypeHandler,
  Query,
  QueryOne,
  refMapper,
  Session,
  Update,
} from "quern";
import { beforeEach, describe, expect, test } from "vitest";
import { useDatabase } from "../fixture/use-database.ts";
import { fileOf, sessionOf } from "./mapper-folder.ts";

@BindTypeHandler(JsonTypeHandler)
class UserInfo {
  uid = "";
  name = "";
  visits = 0;
}

interface UserInfoMapper {
  saveUser(info: UserInfo): Promise<number>;
  loadUser(uid: string): Promise<UserInfo | null>;
}

class Decorated implements UserInfoMapper {
  @Insert("set #{'user_' + info.uid} #{info}", { params: ["info"] })
  saveUser!: (info: UserInfo) => Promise<number>;
  @QueryOne("get #{'user_' + uid}", { params: ["uid"], resultType: UserInfo })
  loadUser!: (uid: string) => Promise<UserInfo | null>;
}

const table = defineMapper<UserInfoMapper>({
  saveUser: Insert("set #{'user_' + info.uid} #{info}", { params: ["info"] }),
  loadUser: QueryOne("get #{'user_' + uid}", { params: ["uid"], resultType: UserInfo }),
});

const file = refMapper<UserInfoMapper>(
  fileOf(`
    <insert id="saveUser">
      set #{'user_' + info.uid}
          #{info}
    </insert>
    <select id="loadUser" resultType="net.test.dto.UserInfo">get #{'user_' + uid}</select>`),
  {
    types: { "net.test.dto.UserInfo": UserInfo },
    methods: { saveUser: { params: ["info"] }, loadUser: { params: ["uid"], one: true } },
  },
);

const ann = Object.assign(new UserInfo(), { uid: "1", name: "Ann O'Neil", visits: 3 });

describe("a mapper on Redis", () => {
  const db = useDatabase("redis");
  beforeEach(() => db.jdbc.execute("FLUSHDB"));

  describe.each([
    ["a table", table],
    ["decorators", Decorated],
    ["a file", file],
  ])("declared by %s", (_, definition) => {
    test("stores JSON and returns instances", async () => {
      const users = new Session(db.ds).createMapper<UserInfoMapper>(definition);
      expect(await users.saveUser(ann)).toBe(1);
      expect(await db.other.queryForString("GET user_1")).toBe(`{"uid":"1","name":"Ann O'Neil","visits":3}`);
      expect(await users.loadUser("1")).toStrictEqual(ann);
      expect(await users.loadUser("2")).toBeNull();
      await expect(users.loadUser(null as never)).rejects.toThrow(/loadUser: cannot join null to text/);
    });

    test("joins the transaction", async () => {
      const users = new Session(db.ds).createMapper<UserInfoMapper>(definition);
      await db.jdbc.transaction(async (status) => {
        await users.saveUser(ann);
        expect(await users.loadUser("1")).toStrictEqual(ann);
        status.setRollbackOnly();
      });
      expect(await users.loadUser("1")).toBeNull();
    });
  });

  interface Store {
    put(info: UserInfo): Promise<number>;
    get(uid: string): Promise<UserInfo | null>;
    score(scores: Record<string, number>): Promise<number>;
    top(last: number): Promise<Map<string, number>>;
    visit(uid: string, seconds: number): Promise<number>;
    announce(text: string): Promise<void>;
    untyped(key: string): Promise<object | null>;
  }
  const Store = defineMapper<Store>({
    put: Insert("HSET user:#{uid} @{pairs, :arg0}"),
    get: QueryOne("HGETALL user:#{uid}", { params: ["uid"], resultType: UserInfo }),
    score: Update("ZADD board @<pairs, :scores, :v :k>", { params: ["scores"] }),
    top: Query("ZRANGE board 0 ? REV WITHSCORES", { resultSetExtractor: Extractors.pairs(String, Number) }),
    visit: QueryOne(["SET seen:#{uid} 1", "EX :seconds;", "HINCRBY user:#{uid} visits 1"], {
      params: ["uid", "seconds"],
      resultType: Number,
    }),
    announce: Execute("PUBLISH news :text; RPUSH log :text", { params: ["text"] }),
    untyped: QueryOne("get ?"),
  });

  test("hashes, sorted sets and methods of several commands", async () => {
    const store = new Session(db.ds).createMapper(Store);
    expect(await store.put(ann)).toBe(3);
    expect([await store.get("1"), await store.get("2")]).toStrictEqual([ann, null]);
    expect([await store.score({ ann: 3, bo: 5, cy: 1 }), await store.score({})]).toEqual([3, 0]);
    expect([...(await store.top(1))]).toEqual([
      ["bo", 5],
      ["ann", 3],
    ]);
    expect(await store.visit("1", 600)).toBe(4);
    expect(await db.other.queryForInt("TTL seen:1")).toBeGreaterThan(500);
  });

  test("Execute only buffers in a transaction", async () => {
    await db.jdbc.transaction(async () => {
      await new Session(db.ds).createMapper(Store).announce("hello");
      expect(await db.other.queryForInt("LLEN log")).toBe(0);
    });
    expect(await db.other.queryForList("LRANGE log 0 -1", String)).toEqual(["hello"]);
  });

  test("with no resultType a stored JSON object is the row, and other text is a row of one column", async () => {
    await db.jdbc.execute("MSET a ? b {oops", [ann]);
    const { untyped } = new Session(db.ds).createMapper(Store);
    expect([await untyped("a"), await untyped("b")]).toStrictEqual([{ ...ann }, { value: "{oops" }]);
  });

  test("a file's elements build commands, and its result maps read hashes", async () => {
    const session = await sessionOf(
      db.ds,
      `<insert id="put">
         HSET "user:\${uid}" <foreach collection="fields" index="k" item="v">#{k} #{v}</foreach>
         <if test="ttl != null">; EXPIRE user:#{uid} #{ttl}</if>
       </insert>
       <delete id="drop"><foreach collection="list" item="uid" separator=";">DEL user:#{uid}</foreach></delete>
       <resultMap id="user" type="map"><result property="years" column="age" javaType="int"/></resultMap>
       <select id="get" resultMap="user">HGETALL user:#{uid}</select>`,
    );
    expect(await session.executeStatement("put", { uid: "a b", fields: { name: "Ann", age: 30 } })).toBe(2);
    expect(await session.executeStatement("put", { uid: "a b", fields: {} })).toBe(0);
    expect(await session.selectOne("get", "a b")).toEqual({ years: 30, name: "Ann" });
    await session.executeStatement("put", { uid: 2, fields: { a: 1 }, ttl: 600 });
    expect(await db.other.queryForInt("TTL user:2")).toBeGreaterThan(500);
    await session.executeStatement("drop", ["a b", 2]);
    expect([await session.selectOne("get", "a b"), await db.other.queryForInt("DBSIZE")]).toEqual([null, 0]);
  });
});
