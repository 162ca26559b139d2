import { inspect } from "node:util";
import fc from "fast-check";
import { ConfigurationError, createDataSource, DataAccessError, JdbcTemplate, TransactionManager } from "quern";
import { describe, expect, test } from "vitest";
import { useDatabase } from "../fixture/use-database.ts";

const SECRET = "s3cretword";
const shown = (value) => inspect(value, { depth: 20, showHidden: true });

test("a malformed URL is a ConfigurationError that never quotes the password", () => {
  const noise = fc
    .array(fc.constantFrom(..."/?#@%:&=[], \n", "%zz", "x"), { maxLength: 3 })
    .map((parts) => parts.join(""));
  const scheme = fc.constantFrom(
    ..."postgres:// mysql:// redis:// redis+cluster:// redis+sentinel:// jdbc:mysql:// postgress:// postgres:/ mysql: ".split(
      " ",
    ),
  );
  let refused = 0;
  const property = fc.property(scheme, noise, noise, fc.boolean(), (start, before, after, inQuery) => {
    const password = before + SECRET + after;
    const url = inQuery ? `${start}127.0.0.1:0/db?user=u&password=${password}` : `${start}u:${password}@127.0.0.1/0`;
    try {
      expect(shown(createDataSource(url))).not.toContain(SECRET);
    } catch (error) {
      refused++;
      expect(shown(error), url).not.toContain(SECRET);
      expect(error).toBeInstanceOf(ConfigurationError);
    }
  });
  fc.assert(property, { seed: 21, numRuns: 3000 });
  expect(refused).toBeGreaterThan(1000);
});

test("an unknown option or scheme suggests the nearest, and a wrong value is refused", () => {
  expect(() => createDataSource("sqlite::memory:", { timeout: 1 })).toThrow('did you mean "timeoutMs"?');
  expect(() => createDataSource("sqlite::memory:", { pool: { maxx: 1 } })).toThrow('did you mean "max"?');
  expect(() => createDataSource("sqlite::memory:", { pool: { max: 0 } })).toThrow(
    "pool.max must be a whole number from 1",
  );
  expect(() => createDataSource("postgress://127.0.0.1")).toThrow('did you mean "postgres"?');
  expect(() => createDataSource(undefined)).toThrow(ConfigurationError);
  expect(() => new JdbcTemplate("sqlite::memory:")).toThrow("call createDataSource(url) first");
});

describe.each(["postgres", "mysql", "redis"])("passwords on %s", (backend) => {
  const db = useDatabase(backend);

  test("a refused login shows the password nowhere", async () => {
    const url = Object.assign(new URL(db.url), { username: "no_such_user", password: SECRET });
    const events = [];
    const { ds, jdbc } = db.open({ traceValues: true, onStatement: (event) => events.push(event) }, url.href);
    const error = await jdbc.execute(backend === "redis" ? "PING" : "select 1").catch((caught) => caught);
    expect(error).toMatchObject({ name: "ConnectionError" });
    expect(shown([error, events, ds, jdbc, new TransactionManager(ds)]) + JSON.stringify([ds, jdbc])).not.toContain(
      SECRET,
    );
  });

  test("a statement that sets a password shows it in no error or event", async () => {
    const statement = {
      postgres: `alter role no_such_user password '${SECRET}'`,
      mysql: `alter user no_such_user identified by '${SECRET}'`,
      redis: `ACL SETUSER no_such_user >${SECRET} no-such-rule`,
    }[backend];
    const events = [];
    const { jdbc } = db.open({ traceValues: true, onStatement: (event) => events.push(event) });
    const errors = await Promise.all(
      [jdbc.execute(statement), jdbc.executeScript(statement)].map((call) => call.catch((caught) => caught)),
    );
    expect(errors).toEqual([expect.any(DataAccessError), expect.any(DataAccessError)]);
    expect(shown([errors, events])).not.toContain(SECRET);
  });
});
