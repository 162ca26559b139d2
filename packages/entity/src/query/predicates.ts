import {
  type BoundValue,
  describe,
  givesNames,
  ParameterError,
  type Phrase,
  type Row,
  type ValueEncoder,
} from "@quern/core";
import { convertsItself, encodeValue } from "../model/column-values.ts";
import type { EntityModel } from "../model/entity-model.ts";
import type { Link } from "../model/link.ts";
import { type ColumnProperty, leavesOf, type Properties, type Property, valueIn } from "../model/property.ts";
import { type PropertyPath, resolveColumn, resolvePath } from "../model/property-path.ts";
import { bound, equal, joined } from "../sql/phrase.ts";
import type { Source } from "../sql/source.ts";
import { referencedValues } from "../write/link-values.ts";

/** Writes a condition, given the entity's place in a statement. It must be safe between two `and`s. */
export type Condition = (source: Source) => Phrase;

type ColumnPath = PropertyPath<ColumnProperty>;

/** Makes the conditions on one entity. Paths and values are checked, and values copied, at once. */
export class Predicates {
  readonly #model: EntityModel;
  readonly #encoder: ValueEncoder;

  constructor(model: EntityModel, encoder: ValueEncoder) {
    this.#model = model;
    this.#encoder = encoder;
  }

  equals(text: string, value: unknown, negated: boolean): Condition {
    const path = resolvePath(this.#model, text);
    const { property } = path;
    if (value === null) return isNull(path, negated);
    if (property.kind === "link" && !property.many && value !== undefined)
      return this.#linksTo(path, property, value, negated);
    return this.compare(property.kind === "column" ? (path as ColumnPath) : text, negated ? "<>" : "=", value);
  }

  compare(where: string | ColumnPath, operator: "=" | "<>" | "<" | "<=" | ">" | ">=", value: unknown): Condition {
    const path = typeof where === "string" ? resolveColumn(this.#model, where) : where;
    const bound = this.#operand(path, value);
    const ordered = operator !== "=" && operator !== "<>";
    return onColumn(path, ordered, (column, owner) => {
      const side = asJson(owner, path.property) ?? ((phrase: Phrase): Phrase => phrase);
      return [side(column), ` ${operator} `, side(operand(owner, path.property, bound))];
    });
  }

  between(text: string, low: unknown, high: unknown, negated: boolean): Condition {
    const path = resolveColumn(this.#model, text);
    const ends = [low, high].map((end) => this.#operand(path, end));
    return onColumn(path, true, (column, owner) => [
      [column, negated ? " not between " : " between "],
      joined(
        ends.map((end) => operand(owner, path.property, end)),
        " and ",
      ),
    ]);
  }

  among(text: string, values: Iterable<unknown>, negated: boolean): Condition {
    const path = resolveColumn(this.#model, text);
    const { label, spec } = path.property;
    if (typeof values !== "object" || values === null || !(Symbol.iterator in values) || values instanceof Uint8Array) {
      throw new ParameterError(
        `${label}: expected a list of values, not ${values === undefined ? "undefined" : describe(values)}`,
      );
    }
    const given = [...values];
    const members = given.flatMap((value): BoundValue[][] => (value === null ? [] : [[this.#operand(path, value)]]));
    return onColumn(path, false, (column, owner) => {
      const operands = (): Phrase =>
        joined(members.map(([member]) => operand(owner, path.property, member as BoundValue)));
      const json = members.length === 0 ? undefined : asJson(owner, path.property);
      let test: Phrase;
      if (json !== undefined) {
        // Such a server's `in` would compare the documents as text.
        const tests = members.map(([member = null]) => [json(column), " = ", json({ value: member })]);
        test = [negated ? "not (" : "(", joined(tests, " or "), ")"];
      } else if (spec.whereValueTemplate === undefined || members.length === 0) {
        test = owner.draft.backend.among([column], members, negated);
      } else test = [column, negated ? " not in (" : " in (", operands(), ")"];
      // In SQL a null member matches nothing, and under `not in` makes everything fail.
      if (members.length === given.length) return test;
      return ["(", test, negated ? [" and ", column, " is not null)"] : [" or ", column, " is null)"]];
    });
  }

  /** `shape` makes the pattern from the text. */
  like(
    text: string,
    value: unknown,
    shape: (text: string) => string,
    negated: boolean,
    ignoreCase: boolean,
  ): Condition {
    const path = resolveColumn(this.#model, text);
    const { label, spec } = path.property;
    if (typeof value !== "string") {
      throw new ParameterError(
        `${label}: expected text to match, not ${value === undefined ? "undefined" : describe(value)}`,
      );
    }
    const pattern = this.#encoder.encode(shape(value)) as string;
    if (/(?<!\\)(?:\\\\)*\\$/.test(pattern))
      throw new ParameterError(`${label}: the pattern ends in a backslash; write two`);
    return onColumn(path, false, (column, owner) => {
      const test =
        spec.whereValueTemplate === undefined || ignoreCase
          ? owner.draft.backend.rules.like(column, pattern, ignoreCase)
          : [column, " like ", operand(owner, path.property, pattern)];
      return negated ? ["not (", test, ")"] : test;
    });
  }

  /** Text that has `value` in it, or an array column that has it as a member. */
  contains(text: string, value: unknown, negated: boolean, ignoreCase: boolean): Condition {
    const path = resolveColumn(this.#model, text);
    const { spec, columnType } = path.property;
    if (spec.array === undefined || columnType === undefined || value === undefined || value === null) {
      return this.like(text, value, (part) => `%${escapeLike(part)}%`, negated, ignoreCase);
    }
    const [member = null] = encodeValue(path.property, [value], this.#encoder) as BoundValue[];
    return onColumn(path, false, (column, { draft }) => {
      const { rules } = draft.backend;
      const test = rules.someMember(column, columnType, draft.alias(), (item) =>
        ignoreCase ? rules.like(item, escapeLike(String(value)), true) : [item, " = ", { value: member }],
      );
      return negated ? ["not (", test, ")"] : test;
    });
  }

  /** One condition for each property that the sample sets. Collections are passed over. */
  sample(sample: object, prefix = "", properties: Properties = this.#model.properties): Condition[] {
    if (!givesNames(sample)) throw new ParameterError(`a sample is an object, not ${describe(sample)}`);
    const model = this.#model;
    // An accessor is no own property.
    const names = new Set([...Object.keys(sample), ...properties.keys()]);
    const entries = sample instanceof Map ? [...sample] : [...names].map((name) => [name, (sample as Row)[name]]);
    return entries.flatMap(([name, value]): Condition[] => {
      const text = prefix + name;
      if (value === undefined || model.ignores(text)) return [];
      const { property } = resolvePath(model, text);
      if (property.kind === "link" && property.many) {
        if (value === null || value.length === 0) return [];
        throw new ParameterError(`${property.label}: a sample cannot match a collection; use a path, as "${text}.…"`);
      }
      if (property.kind === "column" || value === null) return [this.equals(text, value, false)];
      const keyed = property.kind === "link" && property.target.keys.some((key) => valueIn(value, key) !== undefined);
      if (keyed && property.holdsKey) return [this.equals(text, value, false)];
      const inner =
        property.kind === "other" ? new Map() : (property.kind === "link" ? property.target : property).properties;
      return this.sample(value, `${text}.`, inner);
    });
  }

  #linksTo({ links, text }: PropertyPath, link: Link, target: unknown, negated: boolean): Condition {
    if (link.join.holder !== "owner" || !givesNames(target)) {
      throw new ParameterError(
        `${link.label} cannot be compared with ${describe(target)}; name its key, as "${text}.…"`,
      );
    }
    const values = referencedValues(link, link.join.targetColumns, target, this.#encoder).map(bound);
    return (source) =>
      source.predicate((existence) => {
        const owner = source.reach(links, existence);
        return [
          negated ? "not (" : "(",
          equal(
            link.join.ownerColumns.map((ref) => owner.column(ref)),
            values,
          ),
          ")",
        ];
      });
  }

  #operand({ property }: ColumnPath, value: unknown): BoundValue {
    const { label, spec, columnType } = property;
    if (value === undefined)
      throw new ParameterError(`${label}: the value is undefined; pass null, or leave the condition out`);
    if (value === null)
      throw new ParameterError(`${label}: nothing is greater or less than null; use isNull or isNotNull`);
    const compound = Array.isArray(value) || (givesNames(value) && !convertsItself(value, this.#encoder));
    if (compound && columnType === undefined && spec.typeHandler === undefined) {
      throw new ParameterError(
        `${label} cannot be compared with ${describe(value)}${Array.isArray(value) ? "; use in" : ""}`,
      );
    }
    return encodeValue(property, value, this.#encoder);
  }
}

/** Makes `%`, `_` and `\` ordinary characters of a pattern. */
export function escapeLike(text: string): string {
  return text.replace(/[\\%_]/g, "\\$&");
}

/** A column as it is sorted, or compared by size. */
export function sortable(source: Source, property: ColumnProperty, column: Phrase): Phrase {
  return (property.columnType?.kind === "decimal" && source.draft.backend.rules.decimal?.(column)) || column;
}

function onColumn(
  { links, property }: ColumnPath,
  ordered: boolean,
  test: (column: Phrase, owner: Source) => Phrase,
): Condition {
  return (source) =>
    source.predicate((existence) => {
      const owner = source.reach(links, existence);
      const column = owner.value(property, "whereColTemplate");
      return test(ordered ? sortable(owner, property, column) : column, owner);
    });
}

/** What both sides of a comparison with a JSON column need, if anything. A template says that itself. */
function asJson({ draft }: Source, { spec, columnType }: ColumnProperty): ((side: Phrase) => Phrase) | undefined {
  const templated = spec.whereValueTemplate !== undefined || spec.whereColTemplate !== undefined;
  return !templated && /^(?:jsonb?|array)$/.test(columnType?.kind ?? "") ? draft.backend.rules.json : undefined;
}

function operand(owner: Source, { spec, label, table }: ColumnProperty, value: BoundValue): Phrase {
  const template = spec.whereValueTemplate;
  return template === undefined ? { value } : owner.declared(template, label, table, { value });
}

export function isNull({ links, property }: PropertyPath, negated: boolean): Condition {
  return (source) =>
    source.predicate((existence) => [negated ? "not (" : "(", absence(source.reach(links, existence), property), ")"]);
}

/** A link has no target, a collection no members, or an embedded object nothing but nulls. */
function absence(owner: Source, property: Property): Phrase {
  if (property.kind === "column") return [owner.value(property), " is null"];
  if (property.kind === "other") throw new ParameterError(`${property.label} is never null; name a column inside it`);
  if (property.kind === "embedded") {
    const columns = leavesOf(property.properties).filter((leaf) => leaf.kind === "column");
    return joined(
      columns.map((leaf) => absence(owner, leaf)),
      " and ",
    );
  }
  if (property.many) return ["not ", owner.hasMembers(property)];
  const { holder, ownerColumns, targetColumns } = property.join;
  if (holder === "owner")
    return joined(
      ownerColumns.map((ref) => `${owner.column(ref)} is null`),
      " or ",
    );
  const sign = targetColumns[0] ?? (property.target.requireKey(property.label)[0] as ColumnProperty);
  return `${owner.follow(property).column(sign)} is null`;
}
