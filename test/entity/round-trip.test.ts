import fc from "fast-check";
import { Column, defineEntity, Embedded, Id, Link, Table } from "quern";
import { describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { useEntities } from "./use-entities.ts";

type Entity = Record<string, unknown>;
type EntityClass = new () => Entity;

const text = fc.string({ unit: "grapheme", maxLength: 8 }).filter((value) => !value.includes("\0"));
const COLUMNS = {
  text,
  integer: fc.integer(),
  bigint: fc.maxSafeInteger(),
  double: fc.double({ noNaN: true, min: -1e300, max: 1e300 }).map((value) => value + 0),
  boolean: fc.boolean(),
  timestamp: fc.date({ min: new Date("1900-01-01"), max: new Date("2200-01-01"), noInvalidDate: true }),
  binary: fc.uint8Array({ minLength: 1, maxLength: 4 }).map((bytes) => Buffer.from(bytes)),
  "decimal(22, 2)": fc.bigInt(1n, 10n ** 19n).map((whole) => `${whole}.25`),
  json: fc.oneof(text, fc.integer(), fc.array(fc.record({ a: text }, { noNullPrototype: true }), { maxLength: 2 })),
};

interface Shape {
  key: "auto" | "text" | "composite";
  columns: (keyof typeof COLUMNS)[];
  embedded: boolean;
  links: { kind: "one" | "inverse" | "many" | "shared"; target: Shape }[];
}

const shapes = (depth: number): fc.Arbitrary<Shape> =>
  fc.record({
    key: fc.constantFrom("auto", "text", "composite"),
    columns: fc.array(fc.constantFrom(...(Object.keys(COLUMNS) as Shape["columns"])), { minLength: 1, maxLength: 4 }),
    embedded: fc.boolean(),
    links:
      depth === 0
        ? fc.constant([])
        : fc.array(
            fc.record({ kind: fc.constantFrom("one", "inverse", "many", "shared"), target: shapes(depth - 1) }),
            { minLength: 1, maxLength: 2 },
          ),
  });

function classWith(fields: string[]): EntityClass {
  return class {
    constructor() {
      for (const field of fields) Object.assign(this, { [field]: undefined });
    }
  } as EntityClass;
}

/** A class for the shape, and its random instances. Keys are made in rising order, which is also the collections'. */
function declare(shape: Shape, table: string, next: () => number): { type: EntityClass; graphs: fc.Arbitrary<Entity> } {
  const fields: Record<string, ReturnType<typeof Id>[]> = {};
  const values: Record<string, fc.Arbitrary<unknown>> = {};
  if (shape.key === "auto") fields.id = [Id()];
  else fields.id = [Id({ keyType: () => String(next()).padStart(8, "0") }), Column({ type: String })];
  if (shape.key === "composite") fields.part = [Id({ keyType: next }), Column({ type: "integer" })];
  for (const [at, type] of shape.columns.entries()) {
    fields[`c${at}`] = [Column({ type })];
    values[`c${at}`] = fc.option<unknown>(COLUMNS[type]);
  }
  if (shape.embedded) {
    const Inner = defineEntity(classWith(["note"]), { note: Column({ type: String }) });
    fields.inner = [Embedded(() => Inner)];
    values.inner = fc.option(text.map((note) => Object.assign(new Inner(), { note })));
  }
  for (const [at, { kind, target }] of shape.links.entries()) {
    const { type, graphs } = declare(target, `${table}_${at}`, next);
    const single = kind === "one" || kind === "inverse";
    const back = shape.key === "composite" ? ["owner_id", "owner_part"] : "owner_id";
    const options = {
      one: {},
      many: {},
      inverse: { foreignLinkField: back },
      shared: { linkTable: `${table}_to_${at}` },
    }[kind];
    fields[`l${at}`] = [Link(() => (single ? type : [type]), options)];
    values[`l${at}`] = single ? fc.option(graphs) : fc.array(graphs, { maxLength: 3 });
  }
  const type = defineEntity(classWith(Object.keys(fields)), Table(table), fields);
  return { type, graphs: fc.record(values).map((record) => Object.assign(new type(), record)) };
}

describe.each(sqlBackends)("random schemas on %s", (backend) => {
  const db = useEntities(backend);
  let counter = 0;

  test.each(fc.sample(shapes(2), { seed: 9, numRuns: 8 }).map((shape, at) => [at, shape] as const))(
    "graphs of schema %i read back as they were saved, and again after being replaced",
    async (at, shape) => {
      const { type, graphs } = declare(shape, `s${at}`, () => ++counter);
      await db.create(type);
      const roundTrip = fc.asyncProperty(graphs, graphs, async (first, second) => {
        const { id, part } = await db.lambda.save(first);
        const stored = db.lambda.query(type).eq("id", id as string);
        expect(await stored.queryForList()).toStrictEqual([first]);
        await db.lambda.save(Object.assign(second, { id }, part === undefined ? {} : { part }));
        expect(await stored.queryForList()).toStrictEqual([second]);
      });
      // Saving gives the graphs keys, so a failure cannot be replayed in order to shrink it.
      await fc.assert(roundTrip, { seed: at, numRuns: 4, endOnFailure: true });
    },
  );
});
