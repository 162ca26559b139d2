import { type ColumnProperty, leavesOf, type PropertyPath, type QueryState } from "@quern/entity";
import { limits } from "../limits.ts";
import { quoted, refuse } from "../request/untrusted.ts";
import { Field } from "./field.ts";
import type { FieldAccess } from "./field-access.ts";
import { fieldType } from "./field-type.ts";

/** Turns the names in one request into the entity's properties. No name gets further than this. */
export class RequestFields {
  readonly #state: QueryState;
  readonly #access: FieldAccess;
  readonly #fields = new Map<string, Field>();
  readonly #followed = new Set<string>();

  constructor(state: QueryState, access: FieldAccess) {
    this.#state = state;
    this.#access = access;
  }

  path(name: string): PropertyPath {
    const path = this.#access.resolve(name);
    let way = "";
    for (const link of path.property.kind === "link" ? [...path.links, path.property] : path.links) {
      way += `.${link.path.join(".")}`;
      this.#followed.add(way);
    }
    if (this.#followed.size > limits.links) refuse(`the request follows more than ${limits.links} links`);
    return path;
  }

  async column(name: string): Promise<Field> {
    const path = this.path(name);
    if (path.property.kind !== "column") refuse(`the field ${quoted(name)} is not one value; name a field inside it`);
    return await this.#typed(path as PropertyPath<ColumnProperty>);
  }

  /** The columns inside an embedded object that the request may see. */
  columnsIn(path: PropertyPath): string[] {
    return this.#access.columnsFor(path);
  }

  /** The paths to read. */
  selection(names: readonly string[] | undefined): string[] | undefined {
    return this.#access.selection(names?.map((name) => this.path(name)));
  }

  /** What keeps pages apart where the entity has no key: all of its own columns that can be sorted. */
  async tieBreakers(): Promise<Field[]> {
    const { model } = this.#state;
    const fields: Field[] = [];
    for (const property of model.keys.length > 0 ? [] : leavesOf(model.properties)) {
      if (property.kind === "column")
        fields.push(await this.#typed({ text: property.path.join("."), links: [], property }));
    }
    return fields.filter(({ ordered }) => ordered);
  }

  async #typed(path: PropertyPath<ColumnProperty>): Promise<Field> {
    const owner = path.links.at(-1)?.target ?? this.#state.model;
    const field = this.#fields.get(path.text) ?? new Field(path, await fieldType(this.#state, owner, path.property));
    this.#fields.set(path.text, field);
    return field;
  }
}
