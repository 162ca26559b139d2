/** A value that `JSON.stringify` takes without throwing or losing anything. */
export function jsonSafe(value: unknown): unknown {
  if (typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value))) return String(value);
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  if (Array.isArray(value) || value instanceof Set) return Array.from(value, jsonSafe);
  if (typeof (value as { toJSON?: unknown }).toJSON === "function") return value;
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.map(([name, member]) => [name, jsonSafe(member)]));
}
