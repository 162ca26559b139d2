import type { Phrase } from "@quern/core";
import { type Condition, escapeLike, isNull, joined, type QueryState, type Source } from "@quern/entity";
import type { Field } from "../fields/field.ts";
import { type FieldKind, kindOf } from "../fields/field-type.ts";
import type { RequestFields } from "../fields/request-fields.ts";
import type { Comparison, Filter, Test, TextMatch } from "../request/grid-request.ts";
import { quoted, refuse } from "../request/untrusted.ts";
import { TimeZone } from "../time/time-zone.ts";
import { momentOperand, operand, textOperand } from "./operands.ts";

/** Tests a column, or a member of an array. */
type Check = (value: Phrase, owner: Source) => Phrase;

const NEVER: Check = () => "1 = 0";
const PATTERNS: Record<TextMatch, (text: string) => string> = {
  contains: (text) => `%${text}%`,
  startswith: (text) => `${text}%`,
  endswith: (text) => `%${text}`,
};

/** Turns a filter into SQL. An unknown result acts as false under `and` and `or`, so only `not` has to mind nulls. */
export class FilterWriter {
  readonly #state: QueryState;
  readonly #fields: RequestFields;
  readonly #zone: TimeZone;

  constructor(state: QueryState, fields: RequestFields, zone: TimeZone) {
    this.#state = state;
    this.#fields = fields;
    this.#zone = zone;
  }

  async condition(filter: Filter): Promise<Condition> {
    if (filter.kind === "test") return await this.#test(filter);
    if (filter.kind === "not") {
      const inner = await this.condition(filter.filter);
      return (root) => ["((", inner(root), ") is not true)"];
    }
    const parts: Condition[] = [];
    for (const part of filter.filters) parts.push(await this.condition(part));
    return combined(filter.kind, parts);
  }

  async #test(test: Test): Promise<Condition> {
    if (test.operator === "=" && test.value === null) return this.#isNull(test.field);
    if (test.operator === "blank") {
      const absent = this.#isNull(test.field);
      if (this.#fields.path(test.field).property.kind !== "column") return absent;
      const field = await this.#fields.column(test.field);
      return field.kind === "text" ? combined("or", [absent, on(field, this.#among(field, "text", [""]))]) : absent;
    }
    const field = await this.#fields.column(test.field);
    const kind = memberKind(field);
    if (kind === "opaque") field.refuse("can only be compared with null");
    if (test.operator === "in") {
      const values = test.values.filter((value) => value !== null);
      const among = on(field, this.#among(field, kind, values));
      return values.length === test.values.length ? among : combined("or", [among, this.#isNull(test.field)]);
    }
    const { value, wholeDay = false } = test;
    // An array contains its members, and not their parts.
    const operator = field.kind === "array" && test.operator === "contains" ? "=" : test.operator;
    if (operator in PATTERNS) return on(field, this.#match(field, kind, PATTERNS[operator as TextMatch], value));
    return on(field, this.#compare(field, kind, operator as Comparison, value, wholeDay));
  }

  #isNull(name: string): Condition {
    const path = this.#fields.path(name);
    const { links, property } = path;
    if (property.kind === "other") refuse(`the field ${quoted(name)} cannot be filtered`);
    if (property.kind === "link") return isNull(path, false);
    if (property.kind === "embedded") {
      // Its hidden columns must not show in the answer.
      return combined(
        "and",
        this.#fields.columnsIn(path).map((column) => this.#isNull(column)),
      );
    }
    return (root) =>
      root.predicate((existence) => [root.reach(links, existence).value(property, "selectTemplate"), " is null"]);
  }

  #match(field: Field, kind: FieldKind, shape: (text: string) => string, value: unknown): Check {
    const pattern = shape(escapeLike(textOperand(field, value)));
    const storedAsText = field.path.property.columnType?.kind === "text";
    if (kind === "timestamp" || kind === "boolean" || (kind === "coded" && !storedAsText)) field.refuse("is not text");
    return (column) => this.#state.backend.rules.like(column, pattern, true);
  }

  #compare(field: Field, kind: FieldKind, operator: Comparison, value: unknown, wholeDay: boolean): Check {
    if (value === null) return NEVER;
    if (kind === "text" && operator === "=") return this.#match(field, kind, String, value);
    if (kind === "timestamp") {
      const moment = momentOperand(field, value, this.#zone);
      const [start, end] = [{ value: moment.start }, { value: moment.end(wholeDay) }];
      if (operator === "=") return (column) => ["(", column, " >= ", start, " and ", column, " < ", end, ")"];
      const limit = operator === ">" || operator === "<=" ? end : start;
      return (column) => [column, operator.startsWith(">") ? " >= " : " < ", limit];
    }
    if (kind === "empty" && value instanceof Date) return NEVER;
    const { backend } = this.#state;
    const bound = operand(field, kind, value, this.#zone, backend);
    if (kind === "empty") return NEVER;
    if (kind === "text") return (column) => ["lower(", backend.rules.text(column), `) ${operator} lower(`, bound, ")"];
    return (column, owner) => [column, ` ${operator} `, templated(field, owner, bound)];
  }

  #among(field: Field, kind: FieldKind, values: readonly unknown[]): Check {
    const { backend } = this.#state;
    // A day that went out as a Date comes back as midnight in UTC.
    const zone = kind === "date" ? TimeZone.UTC : this.#zone;
    const members = values.map((value) => operand(field, kind, value, zone, backend));
    if (members.length === 0 || kind === "empty") return NEVER;
    if (kind === "timestamp" && values.length === 1) return this.#compare(field, kind, "=", values[0], false);
    return (column, owner) => [
      kind === "text" ? backend.rules.text(column) : column,
      [" in (", joined(members.map((member) => templated(field, owner, member))), ")"],
    ];
  }
}

function combined(kind: "and" | "or", parts: readonly Condition[]): Condition {
  if (parts.length === 0) return () => (kind === "and" ? "1 = 1" : "1 = 0");
  return (root) => [
    "(",
    joined(
      parts.map((part) => part(root)),
      ` ${kind} `,
    ),
    ")",
  ];
}

/** Through a collection or in an array, the check holds if it does for any member. */
function on(field: Field, check: Check): Condition {
  return (root) =>
    root.predicate((existence) => {
      const owner = root.reach(field.path.links, existence);
      const column = field.valueIn(owner, "whereColTemplate");
      const { array } = field.type;
      if (array === undefined) return check(column, owner);
      return root.draft.backend.rules.someMember(column, array, root.draft.alias(), (member) => check(member, owner));
    });
}

function memberKind({ kind, type }: Field): FieldKind {
  if (type.array === undefined) return kind;
  const member = type.array.element ? kindOf(type.array.element) : "text";
  // In JSON a timestamp has another form than in a column.
  return member === "timestamp" || member === "array" ? "opaque" : member;
}

function templated({ path }: Field, owner: Source, value: Phrase): Phrase {
  const { spec, label, table } = path.property;
  return spec.whereValueTemplate === undefined ? value : owner.declared(spec.whereValueTemplate, label, table, value);
}
