// Checks a request's value against its field, so that the server never sees one that it would refuse or misread.
import { type BoundValue, exactInteger, type Phrase } from "@quern/core";
import { type Backend, encodeValue } from "@quern/entity";
import type { Field } from "../fields/field.ts";
import { type FieldKind, UUID } from "../fields/field-type.ts";
import { limits } from "../limits.ts";
import { Moment } from "../time/moment.ts";
import type { TimeZone } from "../time/time-zone.ts";

const DECIMAL = /^[+-]?\d{1,35}(\.\d{1,25})?$/;
const TIME = /^([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?$/;
const TRUTHS = new Map<unknown, boolean>([true, "true", 1, false, "false", 0].map((form, at) => [form, at < 3]));

export function textOperand(field: Field, value: unknown): string {
  if (typeof value === "object" || value === undefined) field.refuse("needs one value, such as text or a number");
  const text = String(value);
  if (text.length > limits.valueCharacters) field.refuse(`takes at most ${limits.valueCharacters} characters`);
  return text.isWellFormed() && !text.includes("\0") ? text : field.refuse("takes no NUL or half of a character");
}

export function momentOperand(field: Field, value: unknown, zone: TimeZone): Moment {
  return Moment.parse(value, zone) ?? field.refuse("needs a date, as ISO 8601 or M/D/YYYY");
}

/** The value, bound for a column or an array's member of this kind. */
export function operand(field: Field, kind: FieldKind, value: unknown, zone: TimeZone, backend: Backend): Phrase {
  if (kind === "date") return { value: momentOperand(field, value, zone).day };
  if (kind === "timestamp") return { value: momentOperand(field, value, zone).start };
  const text = textOperand(field, value);
  switch (kind) {
    case "number":
    case "decimal":
      return backend.rules.number(numberOf(value, text) ?? field.refuse("needs a number"));
    case "boolean":
      return { value: TRUTHS.get(value) ?? field.refuse("needs true or false") };
    case "time":
      return { value: TIME.test(text) ? text.padEnd(8, ":00") : field.refuse("needs a time, as HH:mm:ss") };
    case "uuid":
      return { value: UUID.test(text) ? text.toLowerCase() : field.refuse("needs a UUID") };
    case "coded":
      return { value: encoded(field, value, backend) };
    default:
      return { value: text };
  }
}

function numberOf(value: unknown, text: string): number | bigint | string | undefined {
  // Some servers have no other booleans.
  if (typeof value === "boolean") return Number(value);
  if (/^[+-]?\d{1,19}$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text))
    return exactInteger(BigInt(text));
  if (DECIMAL.test(text)) return text;
  return /^[+-]?[\d.]+(e[+-]?\d+)?$/i.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined;
}

function encoded(field: Field, value: unknown, { encoder }: Backend): BoundValue {
  try {
    return encodeValue(field.path.property, value, encoder);
  } catch {
    // A handler's own message was not written for a browser.
    return field.refuse("cannot have that value");
  }
}
