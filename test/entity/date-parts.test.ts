import { Backend, joined } from "@quern/entity";
import type { DatePart } from "quern/driver";
import { describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { make, useEntities } from "./use-entities.ts";

class Moment {
  at = new Date();
}

const PARTS: DatePart[] = ["year", "quarter", "month", "day", "dayOfWeek", "hour", "minute", "second"];

describe.each(sqlBackends)("the dialect's date parts on %s", (name) => {
  const db = useEntities(name, Moment);

  test("they are those of the local time at an offset", async () => {
    await db.lambda.save(make(Moment, { at: new Date("2023-12-31T23:45:59.999Z") }));
    const backend = Backend.of(db.ds, "the test");
    const partsAt = async (offset: string) => {
      const list = joined(PARTS.map((part) => backend.rules.datePart(part, "moment.at", offset)));
      return (await backend.rows(["select ", list, " from moment"])).rows[0];
    };
    expect(await partsAt("-3600")).toEqual([2023, 4, 12, 31, 0, 22, 45, 59]);
    expect(await partsAt("19800")).toEqual([2024, 1, 1, 1, 1, 5, 15, 59]);
  });
});
