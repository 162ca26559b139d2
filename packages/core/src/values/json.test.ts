import fc from "fast-check";
import { expect, test } from "vitest";
import { parseJson, stringifyJson } from "./json.ts";

test("any JSON value survives beside an integer past 2^53, and is plain JSON", () => {
  const big = fc.bigInt({ min: 2n ** 53n, max: 2n ** 90n }).chain((n) => fc.constantFrom(n, -n));
  const property = fc.property(
    fc.jsonValue(),
    big,
    fc.string({ unit: fc.constantFrom("\\", '"', "9".repeat(20)) }),
    (any, n, text) => {
      const value = JSON.parse(JSON.stringify(any));
      expect(parseJson(stringifyJson([text, value, n]))).toEqual([text, value, n]);
      expect(JSON.parse(stringifyJson(value))).toEqual(value);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test("long numbers that are not integers stay numbers, and bad text stays bad", () => {
  expect(parseJson("[0.12345678901234567, 12345678901234567e2, 9007199254740991]")).toEqual([
    Number("0.12345678901234567"),
    Number("12345678901234567e2"),
    2 ** 53 - 1,
  ]);
  expect(() => parseJson("{12345678901234567890: 1}")).toThrow("not valid JSON");
  expect(() => parseJson("012345678901234567890")).toThrow("not valid JSON");
});
