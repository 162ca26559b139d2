import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { type DataSource, Session, type SessionOptions } from "quern";
import { afterAll } from "vitest";

const root = mkdtempSync(join(tmpdir(), "quern-mappers-"));
afterAll(() => rmSync(root, { recursive: true, force: true }));

/** A new folder with these files. */
export function folderOf(files: Record<string, string | Buffer>): string {
  const folder = mkdtempSync(join(root, "f"));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** The path of a new `m.xml` with the namespace `m`, whose elements start on its first line. */
export function fileOf(elements: string): string {
  return join(folderOf({ "m.xml": `<mapper namespace="m">${elements}</mapper>` }), "m.xml");
}

export async function sessionOf(ds: DataSource, elements: string, options?: SessionOptions): Promise<Session> {
  const session = new Session(ds, options);
  await session.loadMappers(fileOf(elements));
  return session;
}
