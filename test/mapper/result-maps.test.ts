import { IncorrectResultSizeError, Page, type SessionOptions, UnsupportedOperationError } from "quern";
import { beforeAll, describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { useDatabase } from "../fixture/use-database.ts";
import { sessionOf } from "./mapper-folder.ts";

const JOINED = `select b.id, b.title, p.id p_id, p.subject p_subject, t.tag t_tag
  from blog b left join post p on p.blog_id = b.id left join tag t on t.blog_id = b.id order by t.tag desc, b.id, p.id`;
const POSTS = "select * from post order by id";

describe.each(sqlBackends)("result maps on %s", (backend) => {
  const db = useDatabase(backend);
  const open = (map: string, select: string, others = "", options?: SessionOptions) =>
    sessionOf(
      db.ds,
      `<resultMap id="r" ${map}</resultMap><select id="s" resultMap="r">${select}</select>${others}`,
      options,
    );
  const read = async (...args: Parameters<typeof open>) => (await open(...args)).selectList("s");

  beforeAll(() =>
    db.jdbc.executeScript(`
      create table blog (id integer, title varchar(20));
      create table post (id integer, blog_id integer, subject varchar(20), kind integer, extra varchar(20));
      create table tag (blog_id integer, tag varchar(20));
      insert into blog values (1, 'Full'), (2, 'Bare');
      insert into post values (10, 1, 'One', 1, '{"a":1}'), (11, 1, 'Two', 2, null);
      insert into tag values (1, 'x'), (1, 'y');`),
  );

  const twoCollections = `type="Blog"><id property="id" column="ID"/><result property="title" column="title"/>
    <collection property="posts" ofType="Post" columnPrefix="p_" autoMapping="true"><id property="id" column="id"/></collection>
    <collection property="tags" ofType="string" columnPrefix="t_"><result column="tag"/></collection>`;

  test("two joined collections fold by id, and an unmatched left join gives an empty one", async () => {
    const blogs = await read(twoCollections, JOINED);
    expect(blogs.sort((a, b) => Number(a.id) - Number(b.id))).toEqual([
      {
        id: 1,
        title: "Full",
        posts: [
          { id: 10, subject: "One" },
          { id: 11, subject: "Two" },
        ],
        tags: ["y", "x"],
      },
      { id: 2, title: "Bare", posts: [], tags: [] },
    ]);
  });

  test("selectOne counts objects, and paging a joined collection is refused", async () => {
    const session = await open(twoCollections, JOINED.replace("order by", "@{and, b.id = :id} order by"));
    expect(await session.selectOne("s", 1)).toMatchObject({ title: "Full", tags: ["y", "x"] });
    expect(await session.selectOne("s", 9)).toBeNull();
    await expect(session.selectOne("s")).rejects.toThrow("expected at most one object, but the result has 2");
    await expect(session.selectPage("s", {}, Page.of(0, 1))).rejects.toThrow(UnsupportedOperationError);
    await expect(session.selectList("s", {}, Page.of(0, 1))).rejects.toThrow("joins a <collection>");
  });

  test("a collection that is selected can be paged, and each argument is selected once", async () => {
    const sent: string[] = [];
    const { ds } = db.open({ onStatement: (event) => sent.push(event.statement) });
    const session = await sessionOf(
      ds,
      `<resultMap id="r" type="map" autoMapping="false"><id property="id" column="id"/>
         <collection property="tags" column="{blog=blog_id}" select="tags"/></resultMap>
       <select id="s" resultMap="r">${POSTS}</select>
       <select id="tags" resultType="java.lang.String">select tag from tag where blog_id = #{blog} order by tag</select>`,
    );
    expect(await session.selectList("s")).toEqual([
      { id: 10, tags: ["x", "y"] },
      { id: 11, tags: ["x", "y"] },
    ]);
    expect(sent.filter((text) => text.includes("from tag"))).toHaveLength(1);
    expect(await session.selectPage("s", null, Page.of(1, 1))).toMatchObject({
      data: [{ id: 11, tags: ["x", "y"] }],
      totalCount: 2,
    });
  });

  test("an association is null when unmatched, and an error when there are several", async () => {
    const map = `type="map"><id property="id" column="id"/>
      <association property="post" columnPrefix="p_"><result property="subject" column="subject"/></association>`;
    const select = (on: string): string =>
      `select b.id, p.subject p_subject from blog b left join post p on ${on} order by b.id`;
    expect(await read(map, select("p.kind = 1 and p.blog_id = b.id"))).toEqual([
      { id: 1, post: { subject: "One" } },
      { id: 2, post: null },
    ]);
    await expect(read(map, select("p.blog_id = b.id"))).rejects.toThrow(IncorrectResultSizeError);
  });

  test("a map that refers back to an enclosing one links to that object", async () => {
    const [blog] = await read(
      'type="map"><id property="id" column="id"/><collection property="posts" resultMap="post"/>',
      "select blog_id id, id post_id from post",
      '<resultMap id="post" type="map"><id property="id" column="post_id"/><association property="blog" resultMap="r"/></resultMap>',
    );
    expect((blog as { posts: { blog: unknown }[] }).posts.map((post) => post.blog === blog)).toEqual([true, true]);
  });

  test("a map that refers to itself with a prefix goes as deep as the columns", async () => {
    const map =
      'type="map"><id property="id" column="id"/><association property="up" columnPrefix="u_" resultMap="r"/>';
    expect(await read(map, "select 1 id, 2 u_id, 3 u_u_id")).toEqual([
      { id: 1, up: { id: 2, up: { id: 3, up: null } } },
    ]);
  });

  test("a discriminator chooses the class and adds its mappings", async () => {
    class Post {
      id = 0;
      subject = "";
    }
    class Rich extends Post {
      data: unknown;
    }
    const map = `type="a.b.Post"><id property="id" column="id"/><discriminator column="kind" javaType="int">
      <case value="1" resultType="rich"><result property="data" column="extra" typeHandler="x.JsonTypeHandler"/></case>
      </discriminator>`;
    expect(await read(map, POSTS, "", { types: { Post, "a.b.Rich": Rich } })).toStrictEqual([
      Object.assign(new Rich(), { id: 10, subject: "One", data: { a: 1 } }),
      Object.assign(new Post(), { id: 11, subject: "Two" }),
    ]);
  });

  test("a constructor takes columns and nested objects, and without a class its arguments are properties", async () => {
    class Entry {
      readonly given: unknown[];
      constructor(...given: unknown[]) {
        if (given.length === 0) throw new Error("needs arguments");
        this.given = given;
      }
    }
    const map = `type="Entry" autoMapping="false"><constructor>
      <idArg column="id" javaType="String"/><arg column="blog_id" name="blog" select="title"/></constructor>`;
    const title = '<select id="title" resultType="string">select title, id from blog where id = #{id}</select>';
    expect((await read(map, POSTS, title, { types: { Entry } }))[0]).toStrictEqual(new Entry("10", "Full"));
    expect((await read(map, POSTS, title))[0]).toEqual({ id: "10", blog: "Full" });
  });

  test("an extending map overrides by property, and a dotted property makes its owner", async () => {
    const base =
      '<resultMap id="base" type="map"><id property="id" column="id"/><result property="name" column="kind"/></resultMap>';
    const map = `type="map" extends="base" autoMapping="false">
      <result property="name" column="subject"/><result property="blog.id" column="blog_id"/><result property="gone" column="unselected"/>`;
    expect((await read(map, POSTS, base))[0]).toStrictEqual({ id: 10, name: "One", blog: { id: 1 } });
  });

  test("two columns of one name may agree, but never silently differ", async () => {
    const map = 'type="map" autoMapping="false"><id property="id" column="id"/>';
    expect(await read(map, "select 1 as id, 1 as id")).toEqual([{ id: 1 }]);
    await expect(read(map, "select 1 as id, 2 as id")).rejects.toThrow('two columns named "id" differ');
  });

  test("a column named __proto__ is mapped as an own property", async () => {
    const [row] = await read('type="map">', "select 1 as __proto__");
    expect(Object.entries(row as object)).toEqual([["__proto__", 1]]);
  });

  test.each([
    ["java.lang.Long", "9007199254740993", 9007199254740993n],
    ["_long", "7", 7],
    ["java.math.BigDecimal", "1.5", "1.5"],
    ["double", "1.5", 1.5],
    ["boolean", "2", true],
    ["Integer", "null", null],
    ["java.util.Date", "'2020-01-02 03:04:05'", new Date("2020-01-02T03:04:05Z")],
    ["java.util.HashMap", "1 as n", { n: 1 }],
    ["com.acme.Date", "1 as n", { n: 1 }],
  ])("resultType %s reads %s", async (type, column, value) => {
    const session = await sessionOf(db.ds, `<select id="s" resultType="${type}">select ${column}</select>`);
    expect(await session.selectList("s")).toEqual([value]);
  });
});
