import { Column, defineEntity, Embedded, Link, ParameterError, sql } from "quern";
import { describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { useEntities } from "./use-entities.ts";

class Place {
  city = "";
}
class Artist {
  id!: number;
  name = "";
}
class Track {
  id!: number;
  title = "";
}
class Album {
  id!: number;
  title = "";
  price!: string | null;
  made!: Place;
  artist!: Artist | null;
  tracks!: Track[];
}
defineEntity(Album, {
  price: Column({ type: "decimal(12, 2)" }),
  made: Embedded(() => Place),
  artist: Link(() => Artist),
  tracks: Link(() => [Track]),
});

describe.each(sqlBackends)("fragments and paths on %s", (backend) => {
  const db = useEntities(backend, Album);

  test("a fragment cannot get out of its parentheses", async () => {
    const albums = db.lambda.query(Album);
    for (const text of ["1=0) or (1=1", "(1=1", "1=1)", "@{and, id = :id}) or (1=1"]) {
      expect(() =>
        db.lambda
          .delete(Album)
          .eq("id", 1)
          .where(text, text.includes(":") ? { id: 1 } : []),
      ).toThrow(/fragment has a/);
    }
    expect(() => albums.addOrderBy("id)")).toThrow(/closes nothing/);
    expect(() => db.lambda.update(Album).updateTo("title", sql`'a'), price = (${1}`)).toThrow(/closes nothing/);
    expect(await albums.where("({title} = ')') /* ( */").listIds()).toEqual([]);
  });

  test("a decimal that SQL computes keeps its scale", async () => {
    await db.lambda.insert(Album).applyEntity({ price: "0.10" }, { price: null }).executeSumResult();
    const all = db.lambda.update(Album).allowEmptyWhere();
    for (const [value, price] of [
      [sql`{price} + 0.2`, "0.30"],
      [sql`{price} * 10`, "3.00"],
      [sql`case when {price} is not null then 7 end`, "7.00"],
    ] as const) {
      await all.updateTo("price", value).doUpdate();
      expect(await db.lambda.query(Album).in("price", [price, null]).queryForCount()).toBe(2);
    }
  });

  test("the compiler refuses what cannot be meant", () => {
    const [query, update] = [db.lambda.query(Album), db.lambda.update(Album)];
    query.like("price", "1%").startsWith("tracks.title", "a").orderBy("artist.name");
    update.updateTo("price", null).updateTo("artist", null).updateTo("made.city", "Oslo");
    // @ts-expect-error a number is no text
    query.like("id", "1");
    // @ts-expect-error a number is no text
    query.contains("id", "1");
    // @ts-expect-error the title is never null
    update.updateTo("title", null);
    // @ts-expect-error the title is never null
    update.updateBySample({ title: null });
    // @ts-expect-error it belongs to another entity
    expect(() => update.updateTo("artist.name", "x")).toThrow(ParameterError);
    // @ts-expect-error a collection has many titles
    expect(() => query.orderBy("tracks.title")).toThrow(ParameterError);
  });
});
