const TIMESTAMP =
  /^(\d{4}|[+-]\d{6})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?\s?(?:Z|([+-])(\d\d)(?::?(\d\d))?)?)?$/i;

/** Reads ISO 8601 or SQL's form of it, as UTC unless it has a zone. Gives `undefined` for other text or no such day. */
export function parseTimestamp(text: string): Date | undefined {
  const match = TIMESTAMP.exec(text);
  if (match === null) return undefined;
  const field = (index: number): number => Number(match[index] ?? 0);
  const date = new Date(0);
  date.setUTCFullYear(field(1), field(2) - 1, field(3));
  if (date.getUTCMonth() !== field(2) - 1 || field(4) > 23 || field(5) > 59 || field(6) > 59) return undefined;
  const offset = (match[8] === "-" ? -1 : 1) * (field(9) * 60 + field(10));
  date.setUTCHours(field(4), field(5) - offset, field(6), Number((match[7] ?? "").slice(0, 3).padEnd(3, "0")));
  return Number.isNaN(date.getTime()) ? undefined : date;
}
