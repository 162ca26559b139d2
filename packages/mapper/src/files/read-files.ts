import { readFileSync, realpathSync, statSync } from "node:fs";
import { readdir, readFile, realpath, stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { DataAccessError, describe, MapperError } from "@quern/core";
import { limits } from "../limits.ts";
import { decodeXml } from "./decode-xml.ts";
import { type Element, optional } from "./element.ts";
import { parseXml } from "./parse-xml.ts";

/** The `<mapper>` of one file. */
export function readMapper(location: string | URL): Element {
  try {
    const path = realpathSync(pathOf(location));
    checkSize(path, statSync(path).size);
    return parseFile(path, readFileSync(path)) ?? notAMapper(path);
  } catch (error) {
    throw unreadable(error);
  }
}

/** The `<mapper>` of a file, or of each `.xml` file under a folder that has one. */
export async function readMappers(location: string | URL): Promise<Element[]> {
  try {
    const path = pathOf(location);
    const mappers = await mappersAt(path, new Set());
    if (mappers.length > 0) return mappers;
    if ((await stat(path)).isDirectory()) throw new MapperError(`the folder ${path} has no .xml file with a <mapper>`);
    return notAMapper(path);
  } catch (error) {
    throw unreadable(error);
  }
}

async function mappersAt(location: string, seen: Set<string>): Promise<Element[]> {
  const path = await realpath(location);
  const named = seen.size === 0;
  if (seen.has(path)) return [];
  seen.add(path);
  const facts = await stat(path);
  const mappers: Element[] = [];
  if (facts.isDirectory()) {
    const names = (await readdir(path)).filter((name) => !name.startsWith(".") && name !== "node_modules");
    for (const name of names.sort()) mappers.push(...(await mappersAt(join(path, name), seen)));
  } else if (named || (facts.isFile() && /\.xml$/i.test(location))) {
    checkSize(path, facts.size);
    const mapper = parseFile(path, await readFile(path));
    if (mapper !== undefined) mappers.push(mapper);
  }
  return mappers;
}

function parseFile(path: string, bytes: Buffer): Element | undefined {
  const file = { path, name: basename(path), namespace: "" };
  const mapper = parseXml(decodeXml(bytes, file), file);
  file.namespace = (mapper && optional(mapper, "namespace")) ?? file.name.replace(/\.xml$/i, "");
  return mapper;
}

function pathOf(location: string | URL): string {
  if (location instanceof URL || String(location).startsWith("file:")) return fileURLToPath(location);
  if (typeof location === "string") return location;
  throw new MapperError(`a mapper file is named by a path or a file URL, not ${describe(location)}`);
}

function checkSize(path: string, size: number): void {
  if (size > limits.fileBytes) throw new MapperError(`${path} has more than ${limits.fileBytes} bytes; split it`);
}

function notAMapper(path: string): never {
  throw new MapperError(`${path} is not a mapper file: its root element is not <mapper>`);
}

function unreadable(cause: unknown): unknown {
  if (cause instanceof DataAccessError) return cause;
  return new MapperError(`cannot read the mapper file: ${(cause as Error).message}`, { cause });
}
