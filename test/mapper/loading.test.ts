import { join } from "node:path";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { MapperError, Session } from "quern";
import { describe, expect, test } from "vitest";
import { useDatabase } from "../fixture/use-database.ts";
import { folderOf, sessionOf } from "./mapper-folder.ts";

const SELECT = '<select id="s" resultType="string">select \'é€“\'</select>';
const mapper = (elements: string, prolog = ""): string => `${prolog}<mapper namespace="m">${elements}</mapper>`;
const declaring = (encoding: string): string => `<?xml version="1.0" encoding="${encoding}"?>\n`;
const bytes = (text: string, content: string): Buffer =>
  Buffer.from(text.replace("é€“", Buffer.from(content, "hex").toString("latin1")), "latin1");
const utf16 = (text: string): Buffer => Buffer.from(text, "utf16le");

describe("loading mapper files", () => {
  const db = useDatabase("sqlite");
  const load = async (files: Record<string, string | Buffer>): Promise<Session> => {
    const session = new Session(db.ds);
    await session.loadMappers(folderOf(files));
    return session;
  };

  test.each<[string, string | Buffer, string]>([
    ["UTF-8 with a byte-order mark", `\uFEFF${mapper(SELECT, declaring("UTF-8"))}`, "é€“"],
    ["UTF-16LE", utf16(`\uFEFF${mapper(SELECT, declaring("UTF-8"))}`), "é€“"],
    ["UTF-16BE without a mark", utf16(mapper(SELECT, declaring("UTF-16"))).swap16(), "é€“"],
    ["UTF-8 that calls itself UTF-16", mapper(SELECT, declaring("utf-16")), "é€“"],
    ["GBK", bytes(mapper(SELECT, declaring("GBK")), "d6d0cec4"), "中文"],
    ["ISO-8859-1", bytes(mapper(SELECT, declaring("ISO-8859-1")), "e9df"), "éß"],
    ["windows-1252", bytes(mapper(SELECT, declaring("windows-1252")), "e98093"), "é€“"],
    ["CRLF, after a blank line", `\r\n${mapper(SELECT.replace("€", "\r\n"), declaring("UTF-8"))}`, "é\n“"],
  ])("reads a file saved as %s", async (_, content, text) => {
    expect(await (await load({ "m.xml": content })).selectOne("m.s")).toBe(text);
  });

  test.each<[string | Buffer, string]>([
    [bytes(mapper(`\n\n${SELECT}`), "e9"), "m.xml:3: bytes that are not valid utf-8"],
    [mapper(SELECT, declaring("klingon")), 'm.xml:1: unknown encoding "klingon"'],
    [
      mapper('\n<select id="s">select 1 < 2</select>'),
      "m.xml:2: not well-formed XML: disallowed character in tag name; write < as &lt;",
    ],
    ["", "m.xml:1: not well-formed XML"],
    [mapper(`${SELECT}\n${SELECT}`), 'm.xml:2: "m.s" is already defined'],
    [
      mapper("&b;", '<!DOCTYPE mapper [\n<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>'),
      "m.xml:2: entities are never expanded",
    ],
    [mapper("&b;", '<!DOCTYPE mapper [<!ENTITY b SYSTEM "other.xml">]>'), "m.xml:1: entities are never expanded"],
    [mapper("<if>".repeat(50_000)), "m.xml:1: elements nest past 100 levels"],
  ])("refuses a file that cannot be read, and loads none: case %#", async (content, problem) => {
    const session = new Session(db.ds);
    const loading = session.loadMappers(
      folderOf({ "a.xml": mapper('<select id="a">select 1</select>'), "m.xml": content }),
    );
    await expect(loading).rejects.toThrow(MapperError);
    await expect(loading).rejects.toThrow(problem);
    expect(() => session.render("m.a")).toThrow("await session.loadMappers");
  });

  const doubling = Array.from(
    { length: 40 },
    (_, n) => `<sql id="f${n}">${`<include refid="f${n + 1}"/>`.repeat(2)}</sql>`,
  );
  const growing = Array.from(
    { length: 40 },
    (_, n) => `<sql id="f${n}"><include refid="f${n + 1}"><property name="p" value="\${p}\${p}"/></include></sql>`,
  );
  const select = (body: string, attributes = ""): string => `<select id="bad" ${attributes}>select 1\n${body}</select>`;

  test.each([
    [select('<if test="@java.util.Objects@nonNull(a)">x</if>'), "m.xml:2: Java's static members cannot be used"],
    [select('<if test="a.matches(b)">x</if>'), "m.xml:2: matches() is not supported"],
    [select('<if test="a instanceof B">x</if>'), "m.xml:2: expected one value"],
    [select("<if>x</if>"), "m.xml:2: <if> needs the attribute test"],
    [select("<wehre/>"), 'm.xml:2: <wehre> is not supported here; did you mean "where"?'],
    [
      select('<foreach collection="a" seperator=","/>'),
      'm.xml:2: the attribute seperator of <foreach> is not supported; did you mean "separator"?',
    ],
    [select("<!-- a\nb -->\n#{a, jdbcType=INT4}"), 'm.xml:4: unknown jdbcType "INT4"'],
    [
      `${select('<include refid="colums"/>')}<sql id="columns"/>`,
      'm.xml:2: <include refid="colums"> is not defined; did you mean "columns"?',
    ],
    [`${select('<include refid="a"/>')}\n<sql id="a">\n'open</sql>`, "m.xml:4: this quote is never closed"],
    [
      `${select('<include refid="a"/>')}<sql id="a"><include refid="b"/></sql><sql id="b"><include refid="a"/></sql>`,
      "cycle: m.a → m.b → m.a",
    ],
    [`${select('<include refid="f0"/>')}${doubling.join("")}<sql id="f40"/>`, "grows past 20000 elements"],
    [`${select('<include refid="f0"/>')}${growing.join("")}<sql id="f40"/>`, "characters"],
    [
      `${select("", 'resultMap="a"')}<resultMap id="a" extends="b"/><resultMap id="b" extends="a"/>`,
      "extend in a cycle: m.a → m.b → m.a",
    ],
    [
      `${select("", 'resultMap="a"')}<resultMap id="a"><result property="__proto__.x" column="c"/></resultMap>`,
      "is not a property",
    ],
    [
      `${select("", 'resultMap="a"')}<resultMap id="a"><result column="c"/></resultMap>`,
      "m.xml:2: <result> needs the attribute property",
    ],
    [select("", 'parameterMap="p"'), "the attribute parameterMap of <select> is not supported"],
    [select("", 'lang="velocity"'), 'the language "velocity" is not supported'],
    ['<selcet id="bad"/>', '<selcet> is not supported here; did you mean "select"?'],
    ['<select id="bad"> </select>', "<select> has no statement"],
  ])("raises a statement's fault for that statement alone: case %#", async (elements, problem) => {
    const session = await sessionOf(db.ds, `${elements}<cache/>${SELECT}`);
    expect(await session.selectOne("m.s")).toBe("é€“");
    await expect(session.selectList("m.bad")).rejects.toThrow(MapperError);
    expect(session.findProblems().map(({ message }) => message)).toEqual([expect.stringContaining(problem)]);
  });

  test("a folder is searched in depth, and what is no mapper is passed over", async () => {
    const files = { "a/b/M.XML": mapper(SELECT), "pom.xml": "<project/>", "notes.txt": "<", "._M.xml": "\0" };
    const folder = folderOf(files);
    const session = new Session(db.ds);
    await session.loadMappers(pathToFileURL(folder), join(folder, "a/b/M.XML"));
    await session.loadMappers(folder);
    expect(await session.selectList("m.s")).toEqual(["é€“"]);
    await expect(session.loadMappers(join(folder, "pom.xml"))).rejects.toThrow("is not a mapper file");
    await expect(session.loadMappers(join(folder, "gone"))).rejects.toThrow("cannot read the mapper file: ENOENT");
    await expect(session.loadMappers(folderOf({}))).rejects.toThrow("has no .xml file with a <mapper>");
  });

  test("an id without its namespace must be unique, and an unknown one gets a suggestion", async () => {
    const session = await load({ "m.xml": mapper(SELECT), "n.xml": mapper(SELECT).replace('"m"', '"n"') });
    expect(() => session.render("s")).toThrow('several statements are named "s": m.s, n.s');
    expect(() => session.render("m.ss")).toThrow('there is no statement "m.ss"; did you mean "m.s"?');
    await expect(session.executeStatement("m.s")).rejects.toThrow("is a <select>");
  });

  test("databaseId chooses among statements", async () => {
    const elements = `<select id="s" databaseId="a">select 'a'</select><select id="s" databaseId="b">select 'b'</select>
      <select id="s">select #{_databaseId}</select>`;
    const rendered = async (databaseId?: string) => (await sessionOf(db.ds, elements, { databaseId })).render("s");
    expect(await rendered("b")).toEqual({ text: "select 'b'", values: [] });
    expect(await rendered("c")).toEqual({ text: "select ?", values: ["c"] });
    expect(await rendered()).toEqual({ text: "select ?", values: [null] });
  });

  test("any text inside a string's ${…} arrives as one bound value", async () => {
    const session = await sessionOf(db.ds, "<select id=\"s\">select 'a\\''${x}?:y'</select>");
    fc.assert(
      fc.property(fc.string({ unit: "grapheme" }), (x) => {
        expect(session.render("s", { x })).toEqual({ text: "select ?", values: [`a\\'${x}?:y`] });
      }),
      { seed: 1 },
    );
  });

  test("any jumble of a file's parts renders, or fails with an error of ours", async () => {
    const part = fc.constantFrom(
      ..."<where>|</where>|<set/>|<if test='a'>|</if>|<foreach collection='l' item='a' open='in (' close=')'/>".split(
        "|",
      ),
      ..."<include refid='f'/>|<![CDATA[|]]>|<!--|-->|#{|${|@{and,|}|a|'|\"|`|--|\n| and |(|)|?|;|,|&lt;".split("|"),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(part, { maxLength: 8 }), async (parts) => {
        const outcome = await sessionOf(db.ds, `<sql id="f">x</sql><select id="s">select ${parts.join("")}</select>`)
          .then((session) => session.render("s", { a: "b", l: [] }).text.slice(0, 6))
          .catch((error: Error) => error.name);
        expect(["select", "MapperError", "ParameterError", "StatementSyntaxError"]).toContain(outcome);
      }),
      { seed: 1, numRuns: 200 },
    );
  });
});
