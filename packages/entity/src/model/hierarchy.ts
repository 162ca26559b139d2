import { type Class, isClass, MapperError } from "@quern/core";
import { classSpec, lineage } from "../annotations/declarations.ts";

/** A class that has `SubClasses`, and all that are listed below it. */
export interface Hierarchy {
  /** Each class, with its value for the discriminator. */
  readonly classes: ReadonlyMap<Class, string>;
  /** Absent when each class has its own table. */
  readonly discriminator: string | undefined;
}

/** The hierarchy that lists the class. A subclass that none lists only inherits fields. */
export function hierarchyOf(type: Class): Hierarchy | undefined {
  for (const root of lineage(type)) {
    const { subClasses } = classSpec(root);
    if (subClasses === undefined) continue;
    const classes = new Map([[root, root.name]]);
    for (const member of classes.keys()) addListed(member, classes, subClasses.discriminator);
    if (subClasses.discriminator !== undefined && new Set(classes.values()).size < classes.size) {
      throw new MapperError(`${root.name}: two of its subclasses have the same discriminator value`);
    }
    if (classes.has(type)) return { classes, discriminator: subClasses.discriminator };
  }
  return undefined;
}

/** The nearest ancestor that is in the hierarchy. */
export function baseOf(type: Class, { classes }: Hierarchy): Class | undefined {
  return lineage(type).findLast((ancestor) => ancestor !== type && classes.has(ancestor));
}

function addListed(type: Class, classes: Map<Class, string>, discriminator: string | undefined): void {
  const { subClasses } = classSpec(type);
  if (subClasses === undefined) return;
  if ((subClasses.discriminator ?? discriminator) !== discriminator) {
    throw new MapperError(`${type.name}: only the topmost SubClasses names the discriminator`);
  }
  const list = subClasses.list();
  const entries = Object.entries(list ?? {});
  if (entries.length === 0 || !entries.every(([, sub]) => isClass(sub) && lineage(sub).includes(type))) {
    throw new MapperError(`${type.name}: SubClasses' function must give a list of classes that extend it`);
  }
  for (const [value, sub] of entries) {
    if (!Array.isArray(list)) classes.set(sub, value);
    else if (!classes.has(sub)) classes.set(sub, sub.name);
  }
}
