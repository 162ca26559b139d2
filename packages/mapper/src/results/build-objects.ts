import { IncorrectResultSizeError } from "@quern/core";
import { placeOf, refuse } from "../files/element.ts";
import { Draft } from "./fold-rows.ts";
import type { Slot } from "./plan.ts";
import { isScalarType } from "./result-map.ts";

type Target = Record<string, unknown>;

const UNDER_CONSTRUCTION = Symbol("under construction");

/** Makes the objects. Each exists before its properties are set, so they may refer to one another in cycles. */
export function buildObjects(roots: readonly Draft[]): unknown[] {
  const made = new Map<Draft, unknown>();

  function objectFor(draft: unknown): unknown {
    if (!(draft instanceof Draft)) return draft;
    const { map, slots } = draft.plan;
    if (made.get(draft) === UNDER_CONSTRUCTION) refuse(map.element, "an object is an argument of its own constructor");
    if (made.has(draft)) return made.get(draft);
    made.set(draft, UNDER_CONSTRUCTION);
    let object: unknown = {};
    if (isScalarType(map.type)) object = slots[0] === undefined ? null : valueFor(draft, slots[0], 0);
    else if (map.type !== undefined) {
      const args = slots.flatMap((slot, index) => (slot.to.argument ? [valueFor(draft, slot, index)] : []));
      object = Reflect.construct(map.type as new () => object, args);
    }
    made.set(draft, object);
    return object;
  }

  function valueFor(draft: Draft, slot: Slot, index: number): unknown {
    if (slot.kind === "value") return slot.read(draft.row);
    const members = slot.kind === "ancestor" ? [ancestorOf(draft, slot.levels)] : (draft.members[index] ?? []);
    if (slot.to.many) return members.map(objectFor);
    if (members.length <= 1) return objectFor(members[0] ?? null);
    const { element } = slot.to;
    throw new IncorrectResultSizeError(
      `the <${element.name}> at ${placeOf(element)} found ${members.length} objects for one parent; make it a <collection>, or mend the parent's <id>`,
    );
  }

  const objects = roots.map(objectFor);
  // The loop also reaches the objects that it makes, so a long chain of them needs no recursion.
  for (const [draft, object] of made) {
    if (isScalarType(draft.plan.map.type)) continue;
    draft.plan.slots.forEach((slot, index) => {
      if (slot.to.property.length > 0) assign(object as Target, slot.to.property, valueFor(draft, slot, index));
    });
  }
  return objects;
}

function ancestorOf(draft: Draft, levels: number): Draft {
  return levels === 0 ? draft : ancestorOf(draft.parent as Draft, levels - 1);
}

function assign(object: Target, path: readonly string[], value: unknown): void {
  let owner = object;
  for (let at = 0; at < path.length - 1; at++) {
    const name = path[at] as string;
    if (name in Object.prototype && !Object.hasOwn(owner, name)) owner[name] = null;
    owner[name] ??= value === null ? null : {};
    if (owner[name] === null) return;
    owner = owner[name] as Target;
  }
  const name = path[path.length - 1] as string;
  if (name === "__proto__")
    Object.defineProperty(owner, name, { value, enumerable: true, writable: true, configurable: true });
  else owner[name] = value;
}
