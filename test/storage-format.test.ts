import { readFileSync } from "node:fs";
import { arrayOf, BinaryUuidTypeHandler, enumByCode, enumByName, json, SqlArg, UuidTypeHandler } from "quern";
import { describe, expect, test } from "vitest";
import { backends } from "./fixture/databases.ts";
import { binaryType, timestampType } from "./fixture/portable-sql.ts";
import { useDatabase } from "./fixture/use-database.ts";

// What released versions stored. Add to that file; never change what is in it.
const stored = JSON.parse(readFileSync(new URL("storage-format/format-1.json", import.meta.url), "utf8"));

const Colour = { Red: 1, Green: 2 };
const at = new Date("2024-01-02T03:04:05.060Z");
const id = "123e4567-e89b-12d3-a456-426614174000";
class Document {
  id;
  at = new Date(0);
  list;
  huge;
}

describe.each(backends)("storage format 1 on %s", (backend) => {
  const db = useDatabase(backend);
  const cases = {
    string: ["text", String, 'é "x" 😀'],
    integer: ["integer", Number, -42],
    float: ["double precision", Number, 0.25],
    bigint: ["bigint", BigInt, 2n ** 63n - 1n],
    boolean: ["boolean", Boolean, true],
    timestamp: [timestampType[backend], Date, at],
    object: [
      "text",
      json(Document),
      Object.assign(new Document(), { id: 2n ** 53n + 1n, at, list: [1.5, null, "é"], huge: 1e21 }),
    ],
    array: ["text", arrayOf(), [1, "a"]],
    "enum by name": ["text", enumByName(Colour), Colour.Green],
    "enum by code": ["integer", enumByCode(Colour), Colour.Green],
    uuid: ["text", UuidTypeHandler, id],
    bytes: [binaryType[backend], Buffer, Buffer.from([0, 255, 92])],
    "binary uuid": [binaryType[backend], BinaryUuidTypeHandler, id],
  };

  test.each(Object.keys(stored))("a stored %s reads back, and is still written that way", async (name) => {
    const [column, type, value] = cases[name];
    const { hex, text, [backend]: own = text } = stored[name];
    const written = typeof type === "function" ? value : SqlArg.of(value, { typeHandler: type });
    const { jdbc } = db;
    if (backend === "redis") {
      const bytes = hex ? Buffer.from(hex, "hex") : Buffer.from(own);
      await jdbc.execute(`SET old "${bytes.toString("hex").replace(/../g, "\\x$&")}"; SET new ?`, [written]);
      expect(await jdbc.queryForObject("GET old", type)).toStrictEqual(value);
      expect(await jdbc.queryForObject("GET new", Buffer)).toEqual(bytes);
      return;
    }
    const literal = !hex
      ? `'${backend === "mysql" ? own.replaceAll("\\", "\\\\") : own}'`
      : backend === "postgres"
        ? `'\\x${hex}'`
        : `x'${hex}'`;
    await jdbc.executeScript(
      `drop table if exists kept; create table kept (was ${column}, fresh ${column}); insert into kept (was) values (${literal})`,
    );
    await jdbc.execute("update kept set fresh = ?", [written]);
    expect(await jdbc.queryForObject("select was from kept", type)).toStrictEqual(value);
    expect(await jdbc.queryForBoolean("select was = fresh from kept")).toBe(true);
  });
});
