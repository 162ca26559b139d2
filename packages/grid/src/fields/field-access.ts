import { ParameterError } from "@quern/core";
import { type EntityModel, leavesOf, type Property, type PropertyPath, resolvePath } from "@quern/entity";
import { quoted, refuse } from "../request/untrusted.ts";

/** Which of an entity's paths a request may name. */
export class FieldAccess {
  readonly #model: EntityModel;
  /** The columns that `fields` allows. Absent if it was not called. */
  readonly #listed: readonly string[] | undefined;

  constructor(model: EntityModel, listed?: readonly string[]) {
    this.#model = model;
    if (listed === undefined) return;
    const paths = listed.map((text) => resolvePath(model, text, true));
    const loose = paths.find((path) => this.#isLoose(path));
    if (loose !== undefined) throw new ParameterError(`${loose.property.label} is inside Other(); map it with a field`);
    this.#listed = paths.flatMap(columnsOf);
  }

  /** What to read for the paths that a request selects, if it does. `undefined` leaves that to the entity. */
  selection(paths: readonly PropertyPath[] | undefined): string[] | undefined {
    const wanted = paths?.flatMap((path) => this.columnsFor(path)) ?? this.#listed;
    const columns = new Set(wanted);
    return wanted && [...new Set([...columns].map((text) => this.#widened(text, columns)))];
  }

  /** A hidden field gets the error of one that does not exist, and no names are suggested. */
  resolve(text: string): PropertyPath {
    const unknown = (): never => refuse(`unknown field ${quoted(text)}`);
    let path: PropertyPath;
    try {
      path = resolvePath(this.#model, text, true);
    } catch (error) {
      if (error instanceof ParameterError) unknown();
      throw error;
    }
    const allowed = this.#listed ? this.columnsFor(path).length > 0 : !this.#isLoose(path) && !this.#turnsBack(path);
    return allowed ? path : unknown();
  }

  /** The columns that selecting a path reads. */
  columnsFor(path: PropertyPath): string[] {
    return this.#listed?.filter((text) => `${text}.`.startsWith(`${path.text}.`)) ?? columnsOf(path);
  }

  /** An embedded object can be `null` only if it is selected as a whole. */
  #widened(text: string, columns: ReadonlySet<string>): string {
    const holder = this.#holderOf(text);
    if (holder?.property.kind !== "embedded") return text;
    const linkless = leavesOf(holder.property.properties).every(({ kind }) => kind !== "link");
    return linkless && columnsOf(holder).every((column) => columns.has(column))
      ? this.#widened(holder.text, columns)
      : text;
  }

  #holderOf(text: string): PropertyPath | undefined {
    const end = text.lastIndexOf(".");
    return end === -1 ? undefined : resolvePath(this.#model, text.slice(0, end), true);
  }

  /** Inside `Other`, any name would be taken for a column's. */
  #isLoose({ text }: PropertyPath): boolean {
    return this.#holderOf(text)?.property.kind === "other";
  }

  /** A path such as `department.employees` would show the rows that `where` hides, and can multiply without end. */
  #turnsBack({ links, property }: PropertyPath): boolean {
    const passed = [this.#model.root];
    return (property.kind === "link" ? [...links, property] : links).some(({ many, target }) => {
      const known = passed.includes(target.root);
      passed.push(target.root);
      return many && known;
    });
  }
}

/** A link or an embedded object stands for the columns in it, but not for its own links. */
function columnsOf({ text, property }: PropertyPath): string[] {
  const inside = (leaves: readonly Property[], depth: number): string[] =>
    leaves.flatMap(({ kind, path }) => (kind === "link" ? [] : [text, ...path.slice(depth)].join(".")));
  if (property.kind === "embedded") return inside(leavesOf(property.properties), property.path.length);
  if (property.kind !== "link") return [text];
  return inside(
    property.target.family.flatMap(({ properties }) => leavesOf(properties)),
    0,
  );
}
