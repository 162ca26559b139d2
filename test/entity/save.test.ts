import { DuplicateKeyError, defineEntity, Id, Link, ParameterError } from "quern";
import { describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { Author, Award, Book, Chapter, Genre, Tag } from "./library.ts";
import { make, useEntities } from "./use-entities.ts";

describe.each(sqlBackends)("save on %s", (backend) => {
  const db = useEntities(backend, Author);
  const read = async ({ id }: Author) => (await db.lambda.query(Author).findById(id)) as Author;
  const exists = async (type: typeof Book | typeof Chapter | typeof Tag, one?: { id: number }) =>
    (await db.lambda.query<{ id: number }>(type).findById(one?.id ?? 0)) !== null;
  const book = (title: string, tags: Tag[] = []) =>
    make(Book, { title, tags, chapters: [make(Chapter, { place: 1, genre: make(Genre, { name: title }) })] });
  const author = (...books: Book[]) => db.lambda.save(make(Author, { name: "Ann", books, awards: [] }));

  test("a new graph is inserted a level at a time, with a shared target once", async () => {
    const tag = make(Tag, { label: "shared" });
    let ann = new Author();
    const sent = await db.sent(async () => (ann = await author(...["a", "b", "c"].map((title) => book(title, [tag])))));
    expect(await read(ann)).toStrictEqual(ann);
    expect(sent.filter((text) => text.startsWith("insert"))).toHaveLength(6);
  });

  test("members are updated, added and removed with all that they own, and link rows follow", async () => {
    const [old, fresh] = [make(Tag, { label: "old" }), make(Tag, { label: "fresh" })];
    const [kept, dropped] = [book("kept", [old]), book("dropped", [old])];
    const ann = await author(kept, dropped);
    ann.books = [Object.assign(kept, { title: "renamed", tags: [fresh] }), book("added")];
    await db.lambda.save(ann);
    expect(await read(ann)).toEqual(ann);
    expect([await exists(Book, dropped), await exists(Chapter, dropped.chapters?.[0]), await exists(Tag, old)]).toEqual(
      [false, false, true],
    );
  });

  test("a link that was not loaded is left alone, and a stored target is not written", async () => {
    const ann = await author(book("a", [make(Tag, { label: "t" })]));
    const bare = (await db.lambda.query(Author).include().findById(ann.id)) as Author;
    await db.lambda.save(Object.assign(bare, { name: "Anna" }));
    await db.lambda.save(make(Author, { name: "pupil", mentor: make(Author, { id: ann.id, name: "overwritten" }) }));
    expect(await read(ann)).toEqual({ ...ann, name: "Anna" });
  });

  test("a member that moves to another owner keeps its row, even out of a removed one", async () => {
    const [first, second] = [book("first"), book("second")];
    const [ann, bo] = [await author(first, second), await author()];
    const chapter = first.chapters?.[0] as Chapter;
    [ann.books, bo.books, second.chapters] = [[], [second], [make(Chapter, { id: chapter.id, place: 1 })]];
    await db.lambda.save([ann, bo]);
    expect((await read(ann)).books).toEqual([]);
    expect((await read(bo)).books).toMatchObject([
      { id: second.id, chapters: [{ id: chapter.id, genre: { name: "first" } }] },
    ]);
  });

  test("an orphan's unique value is free for its successor", async () => {
    const ann = await db.lambda.save(make(Author, { awards: [make(Award, { title: "once" })] }));
    ann.awards = [make(Award, { title: "once" })];
    expect((await read(await db.lambda.save(ann))).awards).toEqual(ann.awards);
  });

  test("new entities may point to each other", async () => {
    const [a, b] = [make(Author, { name: "a" }), make(Author, { name: "b" })];
    const own = make(Book, { author: a, tags: [make(Tag, { books: [] })] });
    [a.mentor, b.mentor, a.books] = [b, a, [own]];
    await db.lambda.save(own);
    expect(await db.lambda.query(Author).include("mentor.mentor", "books.tags").findById(a.id)).toMatchObject({
      mentor: { id: b.id, mentor: { id: a.id } },
      books: [{ id: own.id, tags: [{ id: own.tags?.[0]?.id }] }],
    });
  });

  test("a failure stores nothing, and leaves no key behind", async () => {
    const before = await db.lambda.query(Book).queryForCount();
    const ann = make(Author, {
      books: [book("x")],
      awards: [make(Award, { title: "twin" }), make(Award, { title: "twin" })],
    });
    await expect(db.lambda.save(ann)).rejects.toThrow(DuplicateKeyError);
    expect([ann.id, ann.books?.[0]?.id, await db.lambda.query(Book).queryForCount()]).toEqual([
      undefined,
      undefined,
      before,
    ]);
    await expect(db.lambda.save({ name: "plain" })).rejects.toThrow(ParameterError);
    await expect(db.lambda.insert(Book).applyEntity({ author: new Author() }).executeSumResult()).rejects.toThrow(
      /Author.id has no value/,
    );
  });

  test("composite keys, keys that are foreign, one-to-one links and members without a key all follow", async () => {
    class Item {
      shop!: string;
      number!: number;
      place = 0;
    }
    class Remark {
      text = "";
    }
    class Receipt {
      id!: number;
      paid = false;
    }
    class Sale {
      shop = "";
      number = 0;
      items!: Item[];
      remarks!: Remark[];
      receipt!: Receipt | null;
      genres!: Genre[];
    }
    defineEntity(Item, { shop: Id(), number: Id(), place: Id() });
    defineEntity(Sale, {
      shop: Id(),
      number: Id(),
      items: Link(() => [Item], { foreignLinkField: ["shop", "number"] }),
      remarks: Link(() => [Remark]),
      receipt: Link(() => Receipt, { foreignLinkField: ["for_shop", "for_number"] }),
      genres: Link(() => [Genre], { linkTable: "sale_genre" }),
    });
    await db.create(Sale);
    const sales = ["x", "y"].map((shop) =>
      make(Sale, {
        shop,
        items: [1, 2].map((place) => make(Item, { place })),
        remarks: [make(Remark, { text: shop })],
        receipt: new Receipt(),
        genres: [new Genre()],
      }),
    );
    const all = db.lambda.query(Sale).orderBy("shop");
    await db.lambda.save(sales);
    expect(await all.queryForList()).toStrictEqual(sales);
    await db.lambda.save(
      Object.assign(sales[0] as Sale, {
        items: [make(Item, { place: 2 })],
        remarks: [new Remark()],
        receipt: null,
        genres: [],
      }),
    );
    expect(await all.queryForList()).toStrictEqual(sales);
    expect(await all.isNull("receipt").listIds()).toEqual([["x", 0]]);
  });
});
