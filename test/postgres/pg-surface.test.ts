import pg from "pg";
import { DatabaseError } from "pg-protocol";
import { Parser } from "pg-protocol/dist/parser.js";
import { expect, inject, test } from "vitest";

// packages/postgres/src/wire/wire.ts relies on these, and pg's manual does not promise them.

test("pg's connection, query and client have the members that the driver uses", () => {
  const methods = (type: { prototype: object }) => Object.getOwnPropertyNames(type.prototype);
  const sends = "attachListeners connect cancel sendCopyFromChunk endCopyFrom sendCopyFail";
  expect(methods(pg.Connection)).toEqual(expect.arrayContaining(sends.split(" ")));
  expect(methods(pg.Client)).toContain("getStartupConf");
  expect(
    methods(pg.Query)
      .filter((name) => name.startsWith("handle"))
      .sort(),
  ).toEqual(
    "CommandComplete CopyData CopyInResponse DataRow EmptyQuery Error PortalSuspended ReadyForQuery RowDescription"
      .split(" ")
      .map((message) => `handle${message}`),
  );
});

test("pg submits a pipelined query at once, and its connection emits the messages that no query is given", async () => {
  const client = new pg.Client({ connectionString: inject("serverUrls").postgres, pipeline: true });
  const { connection } = client;
  const seen = new Set<string>();
  const events = ["parameterStatus", "parameterDescription", "noData", "bindComplete", "readyForQuery"];
  for (const event of events) connection.on(event, () => seen.add(event));
  await client.connect();
  try {
    let submitted = false;
    const done = new Promise((handleReadyForQuery) => {
      const submit = () => {
        submitted = true;
        connection.parse({ name: "", text: "set work_mem = 4096", types: [] }, false);
        connection.describe({ type: "S" }, false);
        connection.bind({}, false);
        connection.sync();
      };
      client.query(Object.assign(new pg.Query(""), { submit, handleReadyForQuery }));
    });
    expect(submitted).toBe(true);
    await done;
    expect([...seen].sort()).toEqual(events.sort());
    expect(client).toMatchObject({ processID: expect.any(Number), secretKey: expect.any(Number) });
  } finally {
    await client.end();
  }
});

test("pg uses Quern's copy of pg-protocol, whose parser hands each message to handlePacket", () => {
  expect(pg.DatabaseError).toBe(DatabaseError);
  const bytes = Buffer.from([0x44, 0, 0, 0, 11, 0, 1, 0, 0, 0, 1, 0x61]);
  const messages: unknown[] = [];
  new Parser().parse(bytes, (message) => messages.push({ ...message }));
  const replaced = Object.assign(new Parser(), { handlePacket: (...args: unknown[]) => args }) as Parser;
  replaced.parse(bytes, (message) => messages.push(message));
  expect(messages).toEqual([{ name: "dataRow", length: 11, fieldCount: 1, fields: ["a"] }, [5, 0x44, 11, bytes]]);
});
