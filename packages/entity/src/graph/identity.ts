import { Encoded } from "@quern/core";

/** A value that is the same in a Map for the same key, be it read from one column or another, or about to be bound. */
export function identityOf(values: readonly unknown[]): unknown {
  return values.length === 1
    ? scalarIdentity(values[0])
    : JSON.stringify(values.map((value) => String(scalarIdentity(value))));
}

export function scalarIdentity(value: unknown): unknown {
  if (typeof value === "number") return value;
  if (value instanceof Date) return value.toISOString();
  if (Buffer.isBuffer(value)) return value.toString("hex");
  const text = value instanceof Encoded ? value.text : String(value);
  return text.length < 17 && String(Number(text)) === text ? Number(text) : text;
}
