import { stringifyJson } from "@quern/core";
import type { Plan, Slot, Values } from "./plan.ts";

/** An object that is still to be made: its first row, and what each of its slots has gathered. */
export class Draft {
  readonly plan: Plan;
  readonly row: Values;
  readonly parent: Draft | undefined;
  /** By the place of the slot. A nested select's are drafts, or finished values if it has no result map. */
  readonly members: (unknown[] | undefined)[] = [];
  readonly #groups: (Group | undefined)[] = [];

  constructor(plan: Plan, row: Values, parent?: Draft) {
    this.plan = plan;
    this.row = row;
    this.parent = parent;
  }

  /** Takes the joined objects of one more of its rows. */
  gather(row: Values, all: Draft[]): void {
    const { slots } = this.plan;
    for (let index = 0; index < slots.length; index++) {
      const slot = slots[index] as Slot;
      if (slot.kind !== "join" || !isPresent(slot, row)) continue;
      this.#groups[index] ??= new Group();
      const group = this.#groups[index] as Group;
      this.members[index] = group.drafts;
      group.add((slot.plan as Plan).for(row), row, all, this);
    }
  }
}

/** Objects that are told apart by their keys, in the order of their first rows. */
class Group {
  readonly drafts: Draft[] = [];
  readonly #byKey = new Map<Plan, Map<unknown, Draft>>();

  add(plan: Plan, row: Values, all: Draft[], parent?: Draft): void {
    const known = this.#byKey.get(plan) ?? new Map<unknown, Draft>();
    const key = keyOf(plan.key.map((index) => row[index]));
    let draft = known.get(key);
    if (draft === undefined) {
      draft = new Draft(plan, row, parent);
      this.drafts.push(draft);
      all.push(draft);
      // Rows without a key have nothing in common.
      if (parent !== undefined || hasValue(plan.key, row)) this.#byKey.set(plan, known.set(key, draft));
    }
    draft.gather(row, all);
  }
}

/** The drafts of a result's top-level objects. Every draft that is made, at any level, is also added to `all`. */
export function foldRows(plan: Plan, rows: readonly Values[], joined: boolean, all: Draft[]): Draft[] {
  if (!joined) {
    const drafts = rows.map((row) => new Draft(plan.for(row), row));
    for (const draft of drafts) all.push(draft);
    return drafts;
  }
  const group = new Group();
  for (const row of rows) group.add(plan.for(row), row, all);
  return group.drafts;
}

/** Equal for equal values, as a key of a Map. */
export function keyOf(values: Values): unknown {
  const [first] = values;
  if (values.length === 1 && typeof first !== "object") return typeof first === "string" ? `'${first}` : first;
  return JSON.stringify(values.map(spelling));
}

function spelling(value: unknown): string {
  if (Buffer.isBuffer(value)) return value.toString("hex");
  return typeof value === "object" ? stringifyJson(value) : `${typeof value} ${value}`;
}

/** An outer join that matched nothing leaves the object's key null. */
function isPresent({ plan: declared, notNull }: Slot & { kind: "join" }, row: Values): boolean {
  if (declared === undefined) return false;
  if (notNull.length > 0) return hasValue(notNull, row);
  const plan = declared.for(row);
  if (plan.key.length > 0) return hasValue(plan.key, row);
  return plan.slots.some((slot) => slot.kind === "join" && isPresent(slot, row));
}

function hasValue(places: readonly number[], row: Values): boolean {
  return places.some((index) => row[index] !== null);
}
