import { randomBytes } from "node:crypto";
import {
  ArrayColumn,
  Column,
  DataIntegrityError,
  DuplicateKeyError,
  defineEntity,
  LambdaTemplate,
  Link,
  SchemaGenerator,
  Session,
  Table,
} from "quern";
import { describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { Author, Book, Tag } from "./library.ts";
import { make, useEntities } from "./use-entities.ts";

describe.each(sqlBackends)("the schema generator on %s", (backend) => {
  const db = useEntities(backend);
  const generator = () => new SchemaGenerator(db.ds);

  test("it runs what toSql shows, once, and the keys hold", async () => {
    const shown = generator().toSql(Author);
    expect(shown.filter((statement) => statement.startsWith("create table"))).toHaveLength(7);
    expect(await generator().createTables(Author)).toEqual(shown);
    expect([await generator().createTables(Book), await generator().addMissing(Author)]).toEqual([[], []]);

    await expect(db.jdbc.execute("insert into book (author_id) values (99)")).rejects.toThrow(DataIntegrityError);
    await db.lambda.save(make(Book, { tags: [new Tag()] }));
    await expect(db.jdbc.execute("insert into book_tag select * from book_tag")).rejects.toThrow(DuplicateKeyError);
    await db.jdbc.execute("delete from tag");
    expect(await db.jdbc.queryForInt("select count(*) from book_tag")).toBe(0);
  });

  test("addMissing adds tables and columns, and keeps the rows and the columns that are there", async () => {
    class Before {
      id!: number;
      gone = "";
    }
    class Depot {
      id!: number;
    }
    class After {
      id!: number;
      code = "";
      depot!: Depot | null;
    }
    defineEntity(Before, Table("crate"));
    defineEntity(After, Table("crate"), { code: Column({ unique: true, nullable: false }), depot: Link(() => Depot) });
    await generator().createTables(Before);
    await db.lambda.save(make(Before, { gone: "kept" }));
    await generator().addMissing(After);
    expect(await db.jdbc.queryForList("select * from crate")).toEqual([
      { id: 1, gone: "kept", code: null, depot_id: null },
    ]);
    await db.lambda.save(make(After, { code: "a", depot: new Depot() }));
    await expect(db.lambda.save(make(After, { code: "a" }))).rejects.toThrow(DuplicateKeyError);
    await expect(db.jdbc.execute("update crate set depot_id = 99")).rejects.toThrow(DataIntegrityError);
  });

  test("a type that cannot be known is an error that says what to add, unless the hook gives it", async () => {
    class Vague {
      id!: number;
      note!: string;
    }
    class Bag {
      @ArrayColumn() items!: string[];
    }
    await expect(generator().createTables(Vague)).rejects.toThrow(
      /type of Vague.note is not known.*Column\(\{ type: String \}\)/,
    );
    expect(() => generator().toSql(Bag)).toThrow(/Bag.items.*elementType/);
    const hooked = new SchemaGenerator(db.ds, {
      columnType: ({ entity, property }) => (entity === Vague && property === "note" ? "char(3)" : undefined),
    });
    expect((await hooked.createTables(Vague))[0]).toMatch(/note. char\(3\)/);
  });

  test("a schema's tables are made and used apart from the others", async () => {
    await using connection = await db.ds.getConnection();
    const { jdbc } = new Session(connection);
    const schema = `tenant_${randomBytes(6).toString("hex")}`;
    await jdbc.execute(backend === "sqlite" ? "attach ':memory:' as ${schema}" : "create schema ${schema}", { schema });
    try {
      const lambda = new LambdaTemplate(connection);
      await new SchemaGenerator(connection, { schema }).createTables(Author);
      await lambda.save(make(Author, { name: "apart", books: [make(Book, { tags: [new Tag()] })] }), { schema });
      expect(await lambda.update(Author).schema(schema).isNotNull("books").updateTo("name", "moved").doUpdate()).toBe(
        1,
      );
      expect(await lambda.query(Author).schema(schema).queryForList()).toMatchObject([
        { name: "moved", books: [{ tags: [{}] }] },
      ]);
      expect(await lambda.query(Author).queryForCount()).toBe(0);
    } finally {
      if (backend === "mysql") await jdbc.execute("drop schema ${schema}", { schema });
    }
  });
});
