import { BadGrammarError, DataAccessError } from "@quern/core";
import fc from "fast-check";
import { expect, test } from "vitest";
import { statementFacts } from "./statement-facts.ts";

const filler = fc.array(fc.constantFrom(" ", "\n", "/* ; delete */", "-- ; insert\n")).map((bits) => bits.join(""));
const statement = fc.constantFrom(
  ["select ';', [a;b] from t", "read"],
  ["with replace(n) as (select 1) select replace(n, 'a', 'b') from replace", "read"],
  ["with a as (select 1), b as (select 2) delete from t", "write"],
  ["create trigger g after insert on t begin select case when 1 then 2 end; delete from u; end", "write"],
  ["begin immediate", "write"],
  ["begin", "control"],
  ["pragma main.user_version = 1", "write"],
  ["pragma table_info(t)", "control"],
);

test("comments and semicolons around a statement change nothing, and a second statement is always refused", () => {
  const property = fc.property(filler, statement, filler, statement, (before, [sql, access], after, [second]) => {
    expect(statementFacts(`${before}${sql}${after};${before}`)).toMatchObject({ sql, access });
    expect(() => statementFacts(`${before}${sql};${after}${second}`)).toThrow(BadGrammarError);
  });
  fc.assert(property, { seed: 1 });
});

test("any run of tokens is read, or refused with one of our errors", () => {
  const token = fc.constantFrom(
    ..."insert into with pragma create trigger temp end ( ) ; . = ' [ @ $a ? /*".split(" "),
  );
  const property = fc.property(fc.array(token), (tokens) => {
    const text = tokens.join(" ");
    let sql = "";
    try {
      ({ sql } = statementFacts(text));
    } catch (error) {
      expect(error).toBeInstanceOf(DataAccessError);
    }
    expect(text).toContain(sql);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
