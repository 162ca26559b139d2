import fc from "fast-check";
import { expect, test } from "vitest";
import { insertForm } from "./insert-form.ts";
import { mysqlDialect } from "./mysql-dialect.ts";

const { lexicon } = mysqlDialect;

test("a row is found whatever its cells and the comments around it hold", () => {
  const cell = fc.constantFrom("?", "null", "'), (\\''", "f(1, (2))", "1 /* ), */ + 2");
  const gap = fc.constantFrom(" ", "\n", " /* values ( */ ", " # ),\n");
  const property = fc.property(fc.array(cell, { minLength: 1 }), gap, (cells, space) => {
    const [head, row] = [`insert${space}into \`a b\`.t${space}values${space}`, `(${cells.join(`,${space}`)})`];
    const form = insertForm(`${head}${row}${space};`, lexicon);
    expect(form).toMatchObject({ table: "`a b`.t", single: true, repeatable: { head, row } });
    expect(form?.rows[0]).toHaveLength(cells.length);
    expect(insertForm(`${head}${row},${space}${row}`, lexicon)).toMatchObject({ single: false, repeatable: undefined });
    expect(insertForm(`${head}${row} on duplicate${space}key update a = 1`, lexicon)?.plain).toBe(false);
  });
  fc.assert(property, { seed: 1 });
});

test("any run of tokens after insert is read without a crash", () => {
  const token = fc.constantFrom(..."into t values set partition select ( ) , . ; ? ' /*! */".split(" "));
  const property = fc.property(fc.array(token), (tokens) => {
    const text = `insert ${tokens.join(" ")}`;
    expect(text.startsWith(insertForm(text, lexicon)?.sql ?? "none")).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
