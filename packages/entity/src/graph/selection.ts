import type { EntityModel } from "../model/entity-model.ts";
import type { Property } from "../model/property.ts";

type PathTree = Map<string, PathTree>;

/** Which properties to read at one place in a graph. */
export class Selection {
  /** Absent where all columns are read. */
  readonly #selected: PathTree | undefined;
  /** Absent where links load by default. */
  readonly #included: PathTree | undefined;
  /** The classes on the way here. By default a link to one of them is not loaded. */
  readonly #ancestors: readonly EntityModel[];

  static of(selected: readonly string[] | undefined, included: readonly string[] | undefined): Selection {
    return new Selection(selected && treeOf(selected), (included ?? selected) && treeOf(included ?? []), []);
  }

  private constructor(
    selected: PathTree | undefined,
    included: PathTree | undefined,
    ancestors: readonly EntityModel[],
  ) {
    this.#selected = selected;
    this.#included = included;
    this.#ancestors = ancestors;
  }

  /** Whether a link leads here. */
  get linked(): boolean {
    return this.#ancestors.length > 0;
  }

  /** The names that were selected, in the order given. */
  get names(): string[] {
    return [...(this.#selected?.keys() ?? [])];
  }

  /** The selection inside a property of `model`, or `undefined` if that is not read. */
  inside(property: Property, model: EntityModel): Selection | undefined {
    const selected = this.#selected?.get(property.name);
    const included = this.#included?.get(property.name);
    const ancestors = property.kind === "link" ? [...this.#ancestors, model, property.owner] : this.#ancestors;
    const byDefault =
      property.kind === "link"
        ? this.#included === undefined && !ancestors.includes(property.target)
        : this.#selected === undefined;
    if (!byDefault && selected === undefined && included === undefined) return undefined;
    return new Selection(selected?.size ? selected : undefined, this.#included && (included ?? new Map()), ancestors);
  }
}

function treeOf(paths: readonly string[]): PathTree {
  const root: PathTree = new Map();
  for (const path of paths) {
    let node = root;
    for (const name of path.split(".")) node = node.get(name) ?? (node.set(name, new Map()).get(name) as PathTree);
  }
  return root;
}
