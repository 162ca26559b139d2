// Compiled by tsc in both decorator modes. Each expected error is a test: tsc fails if the line compiles.
import {
  Column,
  createDataSource,
  defineEntity,
  Embedded,
  Id,
  Join,
  LambdaTemplate,
  Link,
  SchemaGenerator,
  Select,
  Session,
  Table,
  Transient,
} from "quern";

class Place {
  @Column({ name: "town", type: String }) city!: string;
}

abstract class Keyed {
  @Id() @Column("code") key!: number;
}

@Table("band")
class Artist extends Keyed {
  @Column({ name: "called", type: String }) name!: string;
  @Embedded(() => Place) home!: Place;
  @Link(() => [Album]) albums!: Album[];
  @Transient() note = "unsaved";
  greet(): string {
    return this.name;
  }
}

@Join({ table: "band", alias: "a", on: "{a}.code = {this}.band_id" })
@Join({ table: "band", alias: "b", on: "{b}.code = {a}.code" })
class Album extends Keyed {
  @Column({ type: Number }) year!: number | null;
  @Select("{b}.called") by!: string;
  @Link(() => Artist, { linkField: "band_id" }) artist?: Artist;
}

export async function run(): Promise<unknown> {
  const ds = createDataSource("sqlite::memory:");
  try {
    const lambda = new LambdaTemplate(ds);
    await new SchemaGenerator(ds).createTables(Artist);
    const albums = [Object.assign(new Album(), { year: 1999 })];
    await lambda.save(Object.assign(new Artist(), { name: "Ann", home: { city: "Oslo" }, albums }));
    return {
      artists: await lambda.query(Artist).eq("albums.year", 1999).queryForList(),
      row: await new Session(ds).jdbc.queryForMap("select * from band"),
    };
  } finally {
    await ds.close();
  }
}

export async function types(lambda: LambdaTemplate, session: Session): Promise<unknown> {
  const albums = lambda.query(Album);
  albums.eq("artist.albums.artist.albums.artist.home.city", "Oslo").in("year", [1, null]).eq("year", null);
  albums.include("artist", "artist.albums").select("key", "artist.name").orderBy("by", "desc", "last");
  albums.or((q) => q.gt("year", 1).like("artist.name", "A%")).eqBySample({ artist: { name: "Ann" } });
  lambda.queryFreedom("any").eq("any.thing", 1).contains("text", "a");
  // @ts-expect-error
  albums.eq("yeer", 1);
  // @ts-expect-error
  albums.eq("artist.home.town", "Oslo");
  // @ts-expect-error
  albums.eq("artist.name.length", 1);
  // @ts-expect-error
  albums.isNull("artist.greet");
  // @ts-expect-error
  albums.eq("year", "1999");
  // @ts-expect-error
  albums.eq("year", undefined);
  // @ts-expect-error
  albums.gt("year", null);
  // @ts-expect-error
  albums.in("artist.name", [1]);
  // @ts-expect-error
  albums.in("artist.name", "Ann");
  // @ts-expect-error
  albums.include("artist", "artist.album");
  // @ts-expect-error
  albums.or((q) => q.eq("name", "Ann"));
  // @ts-expect-error
  albums.eqBySample({ year: "1999" });
  // @ts-expect-error
  lambda.update(Album).updateTo("year", "1999");
  // @ts-expect-error
  lambda.insert(Album).applyEntity({ yeer: 1 });
  // @ts-expect-error
  defineEntity(Album, { yeer: Id() });
  // @ts-expect-error
  defineEntity(Album, { year: Table("t") });
  // @ts-expect-error
  session.createBaseMapper(Album).update({ key: "1" });
  const years: number[] = await albums.select("year").queryForList(Number);
  const one: Album | null = await session.createBaseMapper(Album).selectById(1);
  return [years, one];
}
