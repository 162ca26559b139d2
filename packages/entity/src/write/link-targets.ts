import { describe, ParameterError } from "@quern/core";
import type { Link } from "../model/link.ts";
import { valueIn } from "../model/property.ts";
import { lacks } from "./generate-keys.ts";
import { checkEntity } from "./row-encoder.ts";

/** What a link holds, or `undefined` if it was not loaded. */
export function targetsOf(link: Link, owner: object): object[] | undefined {
  const value = valueIn(owner, link);
  if (value === undefined || value === null) return value === null ? [] : undefined;
  if (link.many && !Array.isArray(value))
    throw new ParameterError(`${link.label} must be an array, not ${describe(value)}`);
  const targets = (link.many ? value : [value]) as unknown[];
  for (const target of targets) checkEntity(link.target, target, link.label);
  return targets as object[];
}

export function newTargets(link: Link, owner: object): object[] {
  return (targetsOf(link, owner) ?? []).filter((target) => isNew(link, target));
}

export function isNew(link: Link, target: object): boolean {
  return link.join.targetColumns.some(({ property }) => property !== undefined && lacks(target, property));
}
