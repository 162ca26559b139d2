import {
  ArrayColumn,
  BindTypeHandler,
  CalculatedColumn,
  Column,
  defineEntity,
  Embedded,
  enumByCode,
  enumByName,
  FieldName,
  Id,
  JsonTypeHandler,
  Link,
  Other,
  Primary,
  QueryOne,
  Session,
  Table,
  Temporal,
  Transient,
  TypeConversionError,
} from "quern";
import { describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { make, useEntities } from "./use-entities.ts";

enum Colour {
  Red = 10,
  Blue = 20,
}

class Point {
  x = 0;
}
class Address {
  city = "";
  @Embedded(() => Point, { prefix: "at_" }) point!: Point | null;
}

@BindTypeHandler(JsonTypeHandler)
class Settings {
  dark = false;
}

class Stamped {
  @Id() @FieldName("shop_no") id!: number;
  @Temporal("timestamp") createdAt!: Date;
}

@Table("shops")
class Shop extends Stamped {
  @Column("shop_title") name = "";
  @Transient() cache = "unsaved";
  @Embedded(() => Address) home!: Address | null;
  @Column({ typeHandler: enumByName(Colour) }) door!: Colour;
  @Column({ typeHandler: enumByCode(Colour) }) wall!: Colour;
  @Temporal("date") opened!: string;
  @Temporal("date") @Column({ type: Date }) closed!: Date;
  @Temporal("time") opensAt!: string;
  @ArrayColumn({ elementType: String }) tags!: string[];
  @ArrayColumn({ type: "jsonb", elementType: Number }) floors!: number[];
  @ArrayColumn({ type: "json", elementType: Date }) visits!: Date[];
  @Column({ type: Settings }) settings!: Settings;
  @Column({ type: "json" }) anything: unknown;
  @Column({ type: BigInt }) big!: bigint;
  @Column({ type: "decimal(8, 2)" }) rent!: string;
  @Column({ type: Buffer }) logo!: Buffer;
  @CalculatedColumn("length({name}) + {home.point.x}") @Column({ type: Number }) score!: number;
}

const newShop = (): Shop =>
  make(Shop, {
    name: "Mill",
    createdAt: new Date("2024-03-31T01:30:00.123Z"),
    home: make(Address, { city: "Oslo 🌲", point: make(Point, { x: 1.5 }) }),
    door: Colour.Red,
    wall: Colour.Blue,
    opened: "2020-02-29",
    closed: new Date("2021-01-01"),
    opensAt: "09:30:00",
    tags: ["a,b", 'q"', "Été"],
    floors: [1, 2.5],
    visits: [new Date(0)],
    settings: make(Settings, { dark: true }),
    anything: "123",
    big: 2n ** 62n + 1n,
    rent: "10.50",
    logo: Buffer.from([0, 255]),
  });

describe.each(sqlBackends)("mapping on %s", (backend) => {
  const db = useEntities(backend, Shop);
  const shops = () => db.lambda.query(Shop);

  test("every kind of column reads back as it was written, through the builder, a template and a mapper", async () => {
    const shop = await db.lambda.save(newShop());
    const expected = make(Shop, { ...shop, score: 5.5 });
    class Shops {
      @QueryOne("select *, 5.5 as score from shops where shop_no = ?", { resultType: Shop }) load!: (
        id: number,
      ) => Promise<Shop | null>;
    }
    expect(await shops().findById(shop.id)).toStrictEqual(expected);
    expect(await new Session(db.ds).createMapper(Shops).load(shop.id)).toStrictEqual(expected);
    expect(await db.jdbc.queryForList("select shop_title as SHOP_TITLE, door from shops", Shop)).toMatchObject([
      { name: "Mill", door: Colour.Red },
    ]);
    expect(await db.jdbc.queryForMap("select door, wall, home_city, home_at_x from shops")).toEqual({
      door: "Red",
      wall: 20,
      home_city: "Oslo 🌲",
      home_at_x: 1.5,
    });
  });

  test("conditions convert their values as writes do", async () => {
    const shop = newShop();
    const query = shops()
      .eq("door", Colour.Red)
      .in("wall", [Colour.Blue])
      .eq("closed", shop.closed)
      .eq("createdAt", shop.createdAt);
    expect(
      await query.eq("home.point.x", 1.5).gt("score", 5).eq("big", shop.big).orderBy("score").queryForCount(),
    ).toBe(1);
    expect(
      await shops()
        .contains("tags", "a,b")
        .contains("floors", 2.5)
        .contains("tags", "éTÉ", { ignoreCase: true })
        .queryForCount(),
    ).toBe(1);
    expect(
      await shops().contains("tags", "a").or().contains("tags", "A,B").or().notContains("floors", 1).queryForCount(),
    ).toBe(0);
  });

  test("an embedded object is null when its columns are, and a decimal is rounded to its scale", async () => {
    const { id } = await db.lambda.save(make(Shop, { ...newShop(), rent: "-1.005" }));
    await db.lambda.update(Shop).eq("id", id).updateTo("home.point", null).doUpdate();
    expect(await shops().eq("rent", "-1.01").queryForObject()).toMatchObject({
      home: { city: "Oslo 🌲", point: null },
    });
    await db.lambda.update(Shop).eq("id", id).updateTo("home", null).doUpdate();
    expect(await shops().isNull("home").queryForObject()).toMatchObject({ id, home: null });
  });

  test("saving an entity that was read in part keeps the rest", async () => {
    const { id } = await db.lambda.save(newShop());
    await db.jdbc.execute("update shops set home_city = null where shop_no = ?", id);
    await db.lambda.save((await shops().select("id", "home.city").findById(id)) as Shop);
    expect(await shops().findById(id)).toMatchObject({ name: "Mill", home: { city: null, point: { x: 1.5 } } });
  });

  test("a stored value that the property cannot hold is an error that names it", async () => {
    const { id } = await db.lambda.save(newShop());
    await db.jdbc.execute("update shops set door = 'Green' where shop_no = ?", id);
    await expect(shops().findById(id)).rejects.toThrow(TypeConversionError);
    await expect(shops().findById(id)).rejects.toThrow(/^Shop.door: "Green"/);
  });

  test("templates wrap the column or the value in each kind of statement", async () => {
    class Login {
      id!: number;
      @Column({
        insertTemplate: "lower(?)",
        setValueTemplate: "lower(trim(?))",
        selectTemplate: "upper(?)",
        whereValueTemplate: "lower(?)",
      })
      email = "";
      @Column({ whereColTemplate: "abs(?)", orderByColTemplate: "? * ?" }) level = 0;
      @Column({ type: "integer", insertTemplate: "0", setValueTemplate: "{this}.edits + 1" }) edits!: number;
      @Column({ update: false }) origin = "first";
      @Column({ insert: false, type: String }) note: string | null = "never";
    }
    await db.create(Login);
    const logins = db.lambda.query(Login);
    const [ann] = await db.lambda.save([
      make(Login, { email: "Ann", level: -5 }),
      make(Login, { email: "Bo", level: 2 }),
    ]);
    expect(await logins.in("email", ["ANN"]).like("email", "AN%").eq("level", 5).queryForObject()).toMatchObject({
      email: "ANN",
      edits: 0,
      note: null,
    });
    expect(await logins.orderBy("level").listIds()).toEqual([2, 1]);
    await db.lambda.save(make(Login, { id: ann?.id, email: " Cy ", origin: "second" }));
    expect(await db.jdbc.queryForMap("select email, edits, origin from login where id = 1")).toEqual({
      email: "cy",
      edits: 1,
      origin: "first",
    });
  });

  test("Other gathers, writes and filters the columns that have no property", async () => {
    class Part {
      id!: number;
      @Column("x_size") size!: number;
      @Other({ prefix: "x_" }) extra!: Record<string, unknown>;
      @Link(() => Part) parent?: Part | null;
    }
    await db.jdbc.execute(
      "create table part (id int primary key, x_size int, x_colour varchar(9), hidden int, parent_id int)",
    );
    const insert = db.lambda.insert(Part);
    const base = make(Part, { id: 1, size: 2, extra: { colour: "red" } });
    await insert.applyEntity(base, make(Part, { id: 2, parent: base })).executeSumResult();
    expect(await db.lambda.query(Part).include("parent").isNull("extra.colour").queryForList()).toEqual([
      { id: 2, size: null, extra: { colour: null }, parent: base },
    ]);
    expect(await db.jdbc.queryForObject("select * from part where id = 1", Part)).toEqual(base);
    await expect(insert.applyEntity({ id: 3, extra: { size: 9 } }).executeSumResult()).rejects.toThrow(
      /is a mapped column/,
    );
  });

  test("several properties read one column, and the link or the Primary one writes it", async () => {
    class Pet {
      id!: number;
      @Primary() name = "";
      @Column("name") alias = "";
      friendId!: number | null;
      @Link(() => Pet) friend?: Pet;
    }
    await db.create(Pet);
    const rex = await db.lambda.save(make(Pet, { name: "Rex", alias: "ignored", friend: new Pet() }));
    expect(rex.friendId).toBe(rex.friend?.id);
    expect(await db.lambda.query(Pet).findById(rex.id)).toEqual({
      id: rex.id,
      name: "Rex",
      alias: "Rex",
      friendId: rex.friendId,
    });
  });

  test("Table decides which fields are mapped and how they are named, and is not inherited", async () => {
    class Exact {
      id!: number;
      fullName = "";
      unmapped = "";
    }
    class Folded extends Exact {}
    defineEntity(Exact, Table({ mapUnderscoreToCamelCase: false, autoMapping: false, caseInsensitive: false }), {
      id: Id(),
      fullName: Column(),
    });
    defineEntity(Folded, Table({ useDelimited: false }), { unmapped: Column("LOUD") });
    await db.create(Exact, Folded);
    expect(db.lambda.query(Exact).toSql().replaceAll("`", '"')).toBe('select q0."id", q0."fullName" from "Exact" q0');
    expect(await db.jdbc.queryForObject("select 1 as id, 'x' as fullname", Exact)).toMatchObject({ fullName: "" });
    await db.lambda.save(make(Folded, { fullName: "a", unmapped: "b" }));
    expect(await db.jdbc.queryForString("select loud from folded where full_name = 'a'")).toBe("b");
  });

  test("a template honours standard field decorators on a class that was never made", async () => {
    class Fresh {
      @Column("n") count!: number;
    }
    expect(await db.jdbc.queryForObject("select 7 as n", Fresh)).toEqual({ count: 7 });
  });
});
