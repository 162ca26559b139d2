import {
  CalculatedColumn,
  Column,
  defineEntity,
  GroupBy,
  Id,
  Join,
  JoinCondition,
  LambdaTemplate,
  Link,
  OrderBy,
  ParameterError,
  sql,
  Table,
  UnsupportedOperationError,
  With,
} from "quern";
import { beforeAll, describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { Author, Book, Genre, Tag } from "./library.ts";
import { collect, make, useEntities } from "./use-entities.ts";

const DATA = `
  insert into genre (id, name) values (1, 'sea'), (2, 'war');
  insert into author (id, name, mentor_id) values (1, 'Ann', null), (2, 'Bo', 1), (3, 'Cy', 2);
  insert into award (id, title, author_id) values (1, 'gold', 1), (2, 'silver', 1);
  insert into book (id, title, author_id) values (1, 'A1', 1), (2, 'A2', 1), (3, 'B1', 2), (4, 'nobody''s', null);
  insert into chapter (id, place, book_id, genre_id) values (1, 1, 1, 1), (2, 2, 1, null), (3, 1, 3, 2);
  insert into tag (id, label) values (1, 'old'), (2, 'new');
  insert into book_tag (book_id, tag_id) values (1, 1), (1, 2), (3, 1);`;

describe.each(sqlBackends)("linked queries on %s", (backend) => {
  const db = useEntities(backend, Author);
  const authors = () => db.lambda.query(Author).orderBy("id");
  const books = () => db.lambda.query(Book).orderBy("id");
  beforeAll(() => db.jdbc.executeScript(DATA));

  test("links load up to where a class would recur, and sibling collections do not multiply", async () => {
    const ann = await authors().findById(1);
    expect(ann).toEqual({
      id: 1,
      name: "Ann",
      awards: [
        { id: 1, title: "gold" },
        { id: 2, title: "silver" },
      ],
      books: [
        {
          id: 1,
          title: "A1",
          chapters: [
            { id: 2, place: 2, genre: null },
            { id: 1, place: 1, genre: { id: 1, name: "sea" } },
          ],
          tags: [
            { id: 1, label: "old" },
            { id: 2, label: "new" },
          ],
        },
        { id: 2, title: "A2", chapters: [], tags: [] },
      ],
    });
    expect(ann?.books?.[0]?.chapters?.[1]?.genre).toBeInstanceOf(Genre);
    expect(await authors().queryForMapList()).toEqual(await authors().queryForList());
  });

  test("include names exactly what to load, and the rest is undefined even if its field starts as []", async () => {
    expect(await authors().include().findById(1)).toEqual({ id: 1, name: "Ann" });
    expect(await authors().include("mentor.mentor.awards").findById(3)).toEqual({
      id: 3,
      name: "Cy",
      mentor: {
        id: 2,
        name: "Bo",
        mentor: {
          id: 1,
          name: "Ann",
          awards: [
            { id: 1, title: "gold" },
            { id: 2, title: "silver" },
          ],
        },
      },
    });
    const [first, second, , none] = await books().include("author.awards").queryForList();
    expect([second?.author?.awards?.length, none?.author]).toEqual([2, null]);
    expect(first?.author?.awards).not.toBe(second?.author?.awards);
    expect(() => authors().include("name")).toThrow("Author.name is no link");
  });

  test("a many-to-many link reads from both sides", async () => {
    const tags = await db.lambda.query(Tag).include("books").orderBy("id").queryForList();
    expect(tags.map((tag) => tag.books?.map(({ title }) => title))).toEqual([["A1", "B1"], ["A1"]]);
  });

  test("a limit and a count are of roots, and a condition on members does not trim them", async () => {
    const query = authors().eq("books.tags.label", "old").include("books");
    expect(await query.queryForCount()).toBe(2);
    expect(await query.limit(1).queryForList()).toMatchObject([{ name: "Ann", books: [{ id: 1 }, { id: 2 }] }]);
    expect(await query.initPage(1, 1).queryForPage()).toMatchObject({ data: [{ name: "Bo" }], totalCount: 2 });
  });

  test("paths filter and order through links that are not loaded", async () => {
    expect(await books().like("author.mentor.name", "A%").listIds()).toEqual([3]);
    expect(await authors().eq("books.chapters.genre.name", "war").or().isNull("books").listIds()).toEqual([2, 3]);
    expect(
      await authors()
        .not((q) => q.eq("books.title", "A1"))
        .listIds(),
    ).toEqual([2, 3]);
    expect(
      await books()
        .eq("author", make(Author, { id: 2 }))
        .or()
        .isNull("author")
        .listIds(),
    ).toEqual([3, 4]);
    expect(
      await books()
        .eqBySample({ author: { name: "Ann" } })
        .listIds(),
    ).toEqual([1, 2]);
    expect(await db.lambda.query(Book).orderBy("author.name", "desc", "last").orderBy("title").listIds()).toEqual([
      3, 1, 2, 4,
    ]);
    expect(() => authors().orderBy("books.title" as never)).toThrow(/Author.books is a collection/);
  });

  test("select reaches through links and collections, whose entities keep their keys", async () => {
    await expect(books().select("tags.label").queryForList(String)).rejects.toThrow("Book.tags is a collection");
    expect(await books().select("tags.label").findById(3)).toEqual({ tags: [{ id: 1, label: "old" }] });
    expect(await books().select("author.name", "tags.label").eq("id", 3).queryForMap()).toStrictEqual({
      author: { name: "Bo" },
      tags: [{ label: "old" }],
    });
    expect(
      await books()
        .select("title", "author.name")
        .limit(1)
        .queryForList((row) => row),
    ).toEqual([{ title: "A1", authorName: "Ann" }]);
  });

  test("fragments name properties in braces, and in one fragment a collection is one member", async () => {
    expect(await authors().where("{books.title} = ? and {books.id} = ?", ["A1", 2]).listIds()).toEqual([]);
    expect(await authors().eq("books.title", "A1").eq("books.id", 2).listIds()).toEqual([1]);
    const query = db.lambda
      .query(Book)
      .addJoin(
        { table: "award", alias: "prize", type: "inner", on: "{prize}.author_id = {author.id} and {prize.title} <> ?" },
        "tin",
      )
      .addJoin("left join genre g on g.id = {this}.id")
      .addGroupBy("{author.name}")
      .addField("{author.name}", "who")
      .addField("count(g.id)", "n")
      .addOrderBy("{author.name} desc");
    expect(await query.queryForMapList()).toEqual([{ who: "Ann", n: 4 }]);
    await expect(books().where("{author.nam} = 1").queryForList()).rejects.toThrow('did you mean "name"?');
  });

  test("a class is a view of a table, with its own conditions, joins and groups", async () => {
    class Tally {
      id!: number;
      name!: string;
      bookCount!: number;
    }
    class Cover {
      id!: number;
      awardCount!: number;
      writer!: Tally;
      later!: Genre[];
      twin!: Genre | null;
    }
    defineEntity(
      Tally,
      Table("author"),
      Join({ table: "book", alias: "b", on: "{b}.author_id = {this}.id" }),
      GroupBy("id, name"),
      OrderBy("bookCount"),
      { bookCount: CalculatedColumn("count({b}.id)") },
    );
    defineEntity(Cover, Table("book"), {
      awardCount: CalculatedColumn("select count(*) from award where author_id = {this}.author_id"),
      writer: Link(() => Tally, { linkField: "author_id", type: "inner" }),
      later: [Link(() => [Genre]), JoinCondition("{later}.id >= {this}.id or {later.name} = 'none'")],
      twin: [Link(() => Genre), JoinCondition("{twin.id} = {id} + 1")],
    });
    expect(await db.lambda.query(Tally).lt("bookCount", 2).queryForList()).toEqual([
      { id: 3, name: "Cy", bookCount: 0 },
      { id: 2, name: "Bo", bookCount: 1 },
    ]);
    const covers = db.lambda.query(Cover).orderBy("awardCount").orderBy("id");
    expect(await covers.queryForList()).toMatchObject([
      { id: 3, awardCount: 0, writer: { bookCount: 1 }, later: [], twin: null },
      { id: 1, awardCount: 2, writer: { bookCount: 2 }, later: [{ id: 1 }, { id: 2 }], twin: { name: "war" } },
      { id: 2, later: [{ id: 2 }] },
    ]);
    expect([await covers.queryForCount(), await covers.eq("later.name", "sea").listIds()]).toEqual([3, [1]]);
    await expect(db.lambda.delete(Tally).eq("id", 1).doDelete()).rejects.toThrow(UnsupportedOperationError);
  });

  test("With feeds an entity from a query, whose names are checked and whose values are bound", async () => {
    class Picked {
      id!: number;
      shout!: string;
      awards!: { id: number }[];
    }
    defineEntity(
      Picked,
      With("with named as (select id, ${column} from ${schema}.author) select * from named where name <> :skipped"),
      {
        shout: CalculatedColumn("(select upper(name) from ${schema}.author where id = {this}.id)"),
        awards: Link(() => [Book], { foreignLinkField: "author_id" }),
      },
    );
    const schema = { postgres: "public", mysql: new URL(db.url).pathname.slice(1), sqlite: "main" }[backend];
    const query = db.lambda
      .query(Picked)
      .include("awards")
      .schema(schema)
      .withParameter("column", "name")
      .orderBy("shout");
    expect(await query.withParameter("skipped", "Ann").queryForList()).toMatchObject([
      { shout: "BO", awards: [{ id: 3 }] },
      { shout: "CY" },
    ]);
    expect(await query.withParameter("skipped", "' or ''='").queryForCount()).toBe(3);
    await expect(query.queryForList()).rejects.toThrow(/With of Picked.*:skipped/);
    await expect(query.withParameter("column", "1; drop").withParameter("skipped", "").queryForList()).rejects.toThrow(
      ParameterError,
    );
    await expect(authors().schema("elsewhere").queryForList()).rejects.toThrow(/elsewhere/);
  });

  test("a path far longer than the server's names still reads its value", async () => {
    class Node {
      id!: number;
      aRatherLongNameForTheLinkThatLeadsToTheNextNode?: Node;
    }
    const link = "aRatherLongNameForTheLinkThatLeadsToTheNextNode";
    defineEntity(Node, Table("author"), { [link]: Link(() => Node, { linkField: "mentor_id" }) });
    expect(await db.lambda.query(Node).include(`${link}.${link}`).findById(3)).toEqual({
      id: 3,
      [link]: { id: 2, [link]: { id: 1 } },
    });
  });

  test("members are found wherever the server holds the keys equal", async () => {
    class Town {
      name!: string;
    }
    class Land {
      code!: string;
      towns!: Town[];
    }
    defineEntity(Land, { code: [Id(), Column({ type: String })], towns: Link(() => [Town]) });
    const type = { postgres: "numeric", mysql: "varchar(9) collate utf8mb4_general_ci", sqlite: "text collate nocase" }[
      backend
    ];
    const [key, same] = backend === "postgres" ? ["1.50", "1.500"] : ["nl", "NL"];
    await db.jdbc.executeScript(`create table land (code ${type}); create table town (name varchar(9), land_id ${type});
      insert into land values ('${key}'); insert into town values ('Delft', '${same}')`);
    expect(await db.lambda.query(Land).queryForList()).toEqual([{ code: key, towns: [{ name: "Delft" }] }]);
  });

  test("a stream gives the same graphs on one connection, and leaving it frees that", async () => {
    const { ds } = db.open({ pool: { max: 1 } });
    const query = new LambdaTemplate(ds).query(Author).orderBy("name", "desc").offset(1);
    expect(await collect(query.queryForStream())).toStrictEqual(await query.queryForList());
    for await (const _ of query.queryForStream()) break;
    await using connection = await ds.getConnection();
    const held = new LambdaTemplate(connection).query(Author);
    const counts = [];
    for await (const author of held.orderBy("id").queryForStream())
      counts.push([author.books?.length, await held.queryForCount()]);
    expect(counts).toEqual([
      [2, 3],
      [1, 3],
      [0, 3],
    ]);
  });

  test("a stream sees its own transaction's writes, and lends its snapshot to nobody", async () => {
    await db.jdbc.transaction(async (status) => {
      await db.lambda.update(Book).eq("id", 3).updateTo("title", "changed").doUpdate();
      expect(await collect(authors().eq("id", 2).queryForStream())).toMatchObject([{ books: [{ title: "changed" }] }]);
      const outer = authors().queryForStream();
      expect(await db.jdbc.transaction(() => collect(outer), { propagation: "NESTED" })).toHaveLength(3);
      status.setRollbackOnly();
    });
    for await (const _ of authors().limit(1).queryForStream())
      await db.lambda.insert(Genre).applyMap({ id: 3 }).executeSumResult();
    expect(await db.other.executeUpdate("delete from genre where id = 3")).toBe(1);
  });

  test("a write's condition means the same as a query's, when a subquery reads the same table", async () => {
    const mentors = "exists (select 1 from author where mentor_id = {id})";
    expect(await authors().where(mentors).listIds()).toEqual([1, 2]);
    expect(await db.lambda.update(Author).where(mentors).updateTo("name", sql`{name}`).doUpdate()).toBe(2);
  });

  test("an update and a delete take paths in their conditions", async () => {
    await db.jdbc.transaction(async (status) => {
      expect(
        await db.lambda
          .update(Book)
          .eq("author.name", "Ann")
          .updateTo("author", make(Author, { id: 3 }))
          .doUpdate(),
      ).toBe(2);
      expect(await db.lambda.update(Author).eq("books.title", "A2").updateTo("name", "Z").doUpdate()).toBe(1);
      expect(await db.lambda.delete(Book).eq("author.name", "Z").isNull("chapters").doDelete()).toBe(1);
      expect(await books().listIds()).toEqual([1, 3, 4]);
      status.setRollbackOnly();
    });
  });
});
