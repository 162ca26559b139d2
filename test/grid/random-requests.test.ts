import fc from "fast-check";
import { GridDataProvider, type GridQuery, parseLoadOptions } from "quern/grid";
import { beforeAll, describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { useDatabase } from "../fixture/use-database.ts";
import { agGridInMemory, type DevExtremeRequest, devExtremeInMemory } from "./in-memory.ts";
import { agRequest, devExtremeRequest, zone } from "./random-requests.ts";
import { createStaff, Employee, TypedEmployee } from "./staff.ts";

const runs = { seed: Number(process.env.QUERN_TEST_SEED ?? 2024), numRuns: Number(process.env.QUERN_TEST_RUNS ?? 120) };

/** As the browser gets it. Means may differ in their last digits. */
const overTheWire = <T>(value: T): T =>
  JSON.parse(JSON.stringify(value), (_, item) => (typeof item === "number" ? Number(item.toFixed(7)) + 0 : item));

describe.each(sqlBackends)("random requests on %s", (backend) => {
  const db = useDatabase(backend);
  beforeAll(() => createStaff(db.jdbc, backend));
  const query = (typed: boolean, name: string): GridQuery<Employee> =>
    new GridDataProvider(db.ds).query(typed ? TypedEmployee : Employee).timeZone(name);
  /** Through `TypedEmployee`, a team's members would load as well. */
  const fields = [
    "id",
    "name",
    "age",
    "salary",
    "active",
    "born",
    "seenAt",
    "months",
    "tags",
    "address",
    "team",
    "skills",
  ] as const;

  test("DevExtreme's get the answer of an implementation in memory", async () => {
    const property = fc.asyncProperty(devExtremeRequest, zone, fc.boolean(), async (request, name, typed) => {
      const url = new URLSearchParams(Object.entries(request).map(([key, value]) => [key, JSON.stringify(value)]));
      const endpoint = typed ? query(true, name).fields(fields) : query(false, name);
      const answer = await endpoint.loadOptions(parseLoadOptions(url)).executeDevExtreme();
      expect(overTheWire(answer)).toEqual(overTheWire(devExtremeInMemory(request, name)));
    });
    await fc.assert(property, runs);
  });

  test.each(["America/New_York", "Europe/Berlin", "Australia/Lord_Howe"])(
    "the instants at which clocks change in %s are grouped as in memory",
    async (name) => {
      const group = ["day", "hour", "minute"].map((groupInterval) => ({ selector: "seenAt", groupInterval }));
      const request = parseLoadOptions({ group });
      const answer = await query(false, name).loadOptions(request).executeDevExtreme();
      expect(overTheWire(answer)).toEqual(overTheWire(devExtremeInMemory(request as DevExtremeRequest, name)));
    },
  );

  test("AG Grid's get the answer of an implementation in memory", async () => {
    const property = fc.asyncProperty(agRequest, zone, fc.boolean(), async (request, name, typed) => {
      const body = JSON.parse(JSON.stringify(request));
      const answer = await query(typed, name).fields(fields).agGridRequest(body).executeAgGrid();
      expect(overTheWire(answer)).toEqual(overTheWire(agGridInMemory(request, name)));
    });
    await fc.assert(property, runs);
  });
});
