const NAME = String.raw`(?:[a-z_][\w$]*|"[^"]+")`;
const NAMES = new RegExp(NAME, "gi");
const PLAIN_INSERT = new RegExp(
  String.raw`^\s*insert\s+into\s+(${NAME}(?:\.${NAME})?)\s*\(\s*(${NAME}(?:\s*,\s*${NAME})*)\s*\)\s*values\s*\(([\s$\d,]+)\)\s*$`,
  "i",
);

/** The names, as they are written, in an insert that does nothing but put each value, in order, into a column. */
export function plainInsert(text: string): { table: string; columns: string[] } | undefined {
  const [, table, list = "", values = ""] = PLAIN_INSERT.exec(text) ?? [];
  const columns = [...(list.match(NAMES) ?? [])];
  const inOrder = values.replace(/\s/g, "") === columns.map((_, index) => `$${index + 1}`).join(",");
  return table !== undefined && inOrder ? { table, columns } : undefined;
}
