// Run by limits.test.ts in a process with a small heap. Each input would take minutes if anything were quadratic.
import { createDataSource, DataAccessError, JdbcTemplate, sql } from "quern";

const N = 200_000;
const macros = Object.fromEntries(
  Array.from({ length: 30 }, (_, n) => [`m${n}`, n ? `@{macro, m${n - 1}} @{macro, m${n - 1}}` : "x"]),
);
const [postgres, redis, sqlite] = ["postgres://127.0.0.1", "redis://127.0.0.1", "sqlite::memory:"].map(
  (url) => new JdbcTemplate(createDataSource(url, { macros, pool: { max: 1 } })),
);
const nest = (depth, wrap, core) => Array.from({ length: depth }).reduce(wrap, core);
const deeper = (depth) => sqlite.transaction(() => depth === 0 || deeper(depth - 1));

const cases = {
  "statement size": () => postgres.render(" ".repeat(17_000_000)),
  "rule depth": () => postgres.render(`${"@{if, a, ".repeat(N)}x${"}".repeat(N)}`),
  "macro expansion": () => postgres.render("select @{macro, m29}"),
  "expression size": () => postgres.render(`select #{${"1+".repeat(N)}1}`),
  "expression depth": () => postgres.render(`select #{${"!".repeat(9000)}a}`),
  "expression brackets": () => postgres.render(`select #{${"[".repeat(4900)}${"]".repeat(4900)}}`),
  "fragment depth": () => postgres.render(nest(N, (inner) => sql`(${inner})`, sql`1`)),
  "value depth": () => postgres.render("select ?", [nest(N, (inner) => ({ inner }), 1)]),
  "parameter count": () => postgres.render(`select ${"?,".repeat(69_999)}?`, Array(70_000).fill(1)),
  "transaction depth": () => deeper(N),
  "waiting callers": async () => {
    const source = createDataSource("sqlite::memory:", { pool: { max: 1 } });
    await source.getConnection();
    await Promise.all(Array.from({ length: 100_001 }, () => source.getConnection())).finally(() => source.close());
  },
  "many strings, comments and dollars": () => postgres.render(`select ${"'a' /**/ $a $ :: ((".repeat(N)};`),
  "many lists": () => postgres.render(`select ${"(a, b) in (:l) or ".repeat(N / 10)} x`, { l: [] }),
  "many rules": () =>
    postgres.render(`select 1 from t join u on x ${"@{and, a = :a} @{or, b} ".repeat(N / 10)} where y`, {}),
  "long white space": () => postgres.render(`select x not${" ".repeat(N * 5)}(?${" ".repeat(N * 5)})`, 1),
  "a password's redaction": () => postgres.render(`select ${"password ".repeat(N)}${" ".repeat(N)}?`),
  "many words": () => redis.render(`RPUSH k ${'a "b" '.repeat(N)}`),
  "many pairs": () => redis.render("RPUSH k @<pairs>", [Array(N).fill("v")]),
  "many empty statements": () => sqlite.executeScript("; -- x\n".repeat(N * 2)),
  "a script's long string": () => sqlite.executeScript(`select length('${"line\n".repeat(N * 5)}`),
};

const outcomes = {};
for (const [name, run] of Object.entries(cases)) {
  try {
    await run();
    outcomes[name] = "done";
  } catch (error) {
    if (!(error instanceof DataAccessError)) throw error;
    outcomes[name] = `${error.name}: ${error.message}`;
  }
}
console.log(JSON.stringify(outcomes));
