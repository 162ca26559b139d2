import fc from "fast-check";
import { createDataSource, DataAccessError, JdbcTemplate } from "quern";
import { describe, expect, test } from "vitest";
import { backends } from "../fixture/databases.ts";
import { renderer } from "../fixture/renderer.ts";

const glued = (pieces: string[], maxLength = 14) =>
  fc.array(fc.constantFrom(...pieces), { maxLength }).map((parts) => parts.join(""));
const LEXICAL = [
  "'",
  '"',
  "`",
  "\\",
  "--",
  "/*",
  "*/",
  "/*!",
  "#",
  "$$",
  "$a$",
  "E'",
  "[",
  "]",
  "\n",
  " ",
  ";",
  "(",
  ")",
  "x",
];
const STATEMENT = [
  ...LEXICAL,
  ..."? ?? :a :list :map.k :: #{ ${ @{ @< } > , a list 0 . in not where and or set"
    .split(" ")
    .flatMap((word) => [word, ` ${word} `]),
  ..."pairs, and, or, in, set, if,a, ifand,a, text, case, when,a, else, macro,m md5,a uuid32"
    .split(" ")
    .map((rule) => `@{${rule}`),
  ...[
    "select ",
    "delete from t ",
    "update t ",
    " in (",
    "SET k ",
    "ZADD z ",
    "@<pairs>",
    ", mode=out}",
    ", jdbcType=DATE}",
  ],
];
const EXPRESSION =
  "a list map big date none missing 0 1.5 1e999 'x' \"\" + - * / % == < ! && || ? : ( ) [ ] . , .size() .trim() .contains( .k >> ~ this true 5L"
    .split(" ")
    .concat(" and ", " not ", " gte ", " ");
const named = { a: 1, list: [1, [2]], map: new Map([["k", null]]), big: 2n ** 70n, date: new Date(0), none: null };

function expectOnlyOurErrors(run) {
  try {
    run();
    return 1;
  } catch (error) {
    if (!(error instanceof DataAccessError)) throw error;
    return 0;
  }
}

describe.each(backends)("random text for %s", (backend) => {
  const jdbc = renderer(backend, { macros: { m: "? @{and, :a}" } });

  test("a statement renders, or fails with one of our errors", () => {
    let rendered = 0;
    const args = fc.constantFrom(named, [], [1], [[1, 2], { a: 1 }], null);
    const property = fc.property(glued(STATEMENT), args, (text, given) => {
      rendered += expectOnlyOurErrors(() => jdbc.render(text, given));
    });
    fc.assert(property, { seed: 11, numRuns: 8000 });
    expect(rendered).toBeGreaterThan(100);
  });
});

test("a random expression gives a value, or one of our errors", () => {
  const jdbc = renderer("sqlite");
  let evaluated = 0;
  const property = fc.property(glued(EXPRESSION, 7), (expression) => {
    evaluated += expectOnlyOurErrors(() => jdbc.render(`select #{${expression}}`, named));
  });
  fc.assert(property, { seed: 12, numRuns: 15_000 });
  expect(evaluated).toBeGreaterThan(500);
});

test("the number of values is the number of ? outside strings, names and comments", () => {
  const inside = glued(["?", ":a", "#{a}", "@{if", "-", ";", "x", " "]);
  const opaque = fc
    .tuple(fc.constantFrom(["'", "'"], ['"', '"'], ["/* ", " */"], ["-- ", "\n"]), inside)
    .map(([[open, close], text]) => open + text + close);
  const property = fc.property(
    fc.constantFrom("postgres", "mysql", "sqlite"),
    fc.array(fc.oneof(opaque, fc.constant("?"))),
    (backend, parts) => {
      const values = parts.flatMap((part, index) => (part === "?" ? [index] : []));
      expect(renderer(backend).render(`select ${parts.join(" ")}`, values).values).toEqual(values);
    },
  );
  fc.assert(property, { seed: 13, numRuns: 300 });
});

test("a random script runs, or fails with one of our errors", async () => {
  await using source = createDataSource("sqlite::memory:");
  await using connection = await source.getConnection();
  const jdbc = new JdbcTemplate(connection);
  const scripts = glued([...LEXICAL, "select 1;", "select ", "create trigger t ", " begin ", " end", " case "], 8);
  let ran = 0;
  const property = fc.asyncProperty(scripts, async (script) => {
    ran += await jdbc.executeScript(script).then(
      () => 1,
      (error) => (error instanceof DataAccessError ? 0 : Promise.reject(error)),
    );
  });
  await fc.assert(property, { seed: 14, numRuns: 3000 });
  expect(ran).toBeGreaterThan(100);
});
