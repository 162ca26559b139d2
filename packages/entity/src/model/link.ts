import { type Class, isClass, MapperError } from "@quern/core";
import type { FieldSpec } from "../annotations/options.ts";
import { EntityModel } from "./entity-model.ts";
import type { ColumnRef, Member } from "./property.ts";
import { splitTableName, type TableName } from "./table.ts";

/** The columns on which a link's two sides meet, pair by pair. */
export interface LinkJoin {
  /** Who has the foreign key. With a `JoinCondition` nobody has, and the columns are the two keys. */
  readonly holder: "owner" | "target" | "linkTable" | "nobody";
  readonly ownerColumns: readonly ColumnRef[];
  readonly targetColumns: readonly ColumnRef[];
  readonly through?: {
    readonly table: TableName;
    readonly ownerColumns: readonly string[];
    readonly targetColumns: readonly string[];
  };
}

/** A property that holds another entity, or a collection of them. Its target is resolved on first use. */
export class Link implements Member {
  readonly kind = "link";
  declare readonly name: string;
  declare readonly path: readonly string[];
  declare readonly within: readonly Class[];
  declare readonly label: string;
  declare readonly table: TableName;
  declare readonly spec: FieldSpec;
  declare readonly initial: unknown;
  /** The entity that declares it. */
  readonly owner: EntityModel;
  readonly #options: NonNullable<FieldSpec["link"]>;
  readonly #rename: (column: string) => string;
  readonly #stem: string;
  #end: { readonly model: EntityModel; readonly many: boolean } | undefined;
  #join: LinkJoin | undefined;

  constructor(member: Member, owner: EntityModel, rename: (column: string) => string, stem: string) {
    Object.assign(this, member);
    this.owner = owner;
    this.#options = member.spec.link as NonNullable<FieldSpec["link"]>;
    this.#rename = rename;
    this.#stem = stem;
  }

  get target(): EntityModel {
    return this.#resolveEnd().model;
  }

  get many(): boolean {
    return this.#resolveEnd().many;
  }

  /** Whether the foreign key is in its owner's table. */
  get holdsKey(): boolean {
    const { linkField, foreignLinkField, inverse } = this.#options;
    if (this.many || inverse || this.spec.joinCondition !== undefined) return false;
    if (foreignLinkField === undefined || linkField === undefined) return foreignLinkField === undefined;
    const isKey = ({ keys }: EntityModel, names: unknown): boolean =>
      String(keys.map(({ column }) => column)) === String(names);
    return !isKey(this.owner, linkField) || isKey(this.target, foreignLinkField);
  }

  get required(): boolean {
    return this.#options.type === "inner";
  }

  get join(): LinkJoin {
    this.#join ??= this.#resolveJoin();
    return this.#join;
  }

  #resolveEnd(): { readonly model: EntityModel; readonly many: boolean } {
    if (this.#end !== undefined) return this.#end;
    const given = this.#options.target();
    const [type, ...surplus] = [given].flat();
    if (!isClass(type) || surplus.length > 0) this.#refuse("Link's function must give a class, or an array of one");
    this.#end = { model: EntityModel.unchecked(type), many: Array.isArray(given) };
    return this.#end;
  }

  #resolveJoin(): LinkJoin {
    const { owner, target, many } = this;
    const { linkField, foreignLinkField, linkTable } = this.#options;
    if (this.spec.joinCondition !== undefined) {
      if (linkField ?? foreignLinkField ?? linkTable)
        this.#refuse("a JoinCondition replaces the Link's columns and table");
      return { holder: "nobody", ownerColumns: many ? this.#referenced(owner) : [], targetColumns: [] };
    }
    if (linkTable !== undefined) return this.#throughTable(linkTable);
    if (!this.holdsKey) {
      // A collection that names one column means the foreign key, by either name.
      const ownerColumns = this.#referenced(owner, foreignLinkField && linkField);
      const names = this.#pointingTo(ownerColumns, foreignLinkField ?? linkField, owner.table.name);
      return { holder: "target", ownerColumns, targetColumns: names.map((name) => foreignKeyIn(target, name)) };
    }
    const targetColumns = this.#referenced(target, foreignLinkField);
    const names = this.#pointingTo(targetColumns, linkField ?? this.spec.name, this.#stem).map(this.#rename);
    return { holder: "owner", ownerColumns: names.map((name) => owner.columnRef(name)), targetColumns };
  }

  #throughTable(name: string): LinkJoin {
    const { owner, target } = this;
    if (!this.many) this.#refuse(`a linkTable holds a collection; write Link(() => [${target.name}], …)`);
    const [ownerColumns, targetColumns] = [this.#referenced(owner), this.#referenced(target)];
    const named = splitTableName(name);
    const through = {
      table: named.schema === undefined ? { ...owner.table, name } : named,
      ownerColumns: this.#pointingTo(ownerColumns, this.#options.linkField, owner.table.name),
      targetColumns: this.#pointingTo(targetColumns, this.#options.foreignLinkField, target.table.name),
    };
    if (String(through.ownerColumns) === String(through.targetColumns)) {
      this.#refuse(`both sides would be "${through.ownerColumns}" in ${name}; give linkField and foreignLinkField`);
    }
    return { holder: "linkTable", ownerColumns, targetColumns, through };
  }

  /** The columns that a foreign key points to: the named ones, or the key as the entity's own table has it. */
  #referenced(model: EntityModel, names?: string | readonly string[]): ColumnRef[] {
    if (names !== undefined) return [names].flat().map((name) => model.columnRef(name));
    return model.requireKey(this.label).map((key) => ({ table: model.table, column: key.column, property: key }));
  }

  #pointingTo(referenced: readonly ColumnRef[], given: string | readonly string[] | undefined, stem: string): string[] {
    if (given === undefined) return referenced.map(({ column }) => `${stem}_${referenced.length > 1 ? column : "id"}`);
    const names = [given].flat();
    if (names.length === referenced.length && names.every((name) => typeof name === "string")) return names;
    return this.#refuse(`expected one column's name for each of: ${referenced.map(({ column }) => column).join(", ")}`);
  }

  #refuse(problem: string): never {
    throw new MapperError(`${this.label}: ${problem}`);
  }
}

/** A collection's foreign key may be that of a link back, which a base class with its own table declares. */
function foreignKeyIn(target: EntityModel, name: string): ColumnRef {
  const inherited = target.base?.links.filter((link) => link.holdsKey);
  const held = inherited?.flatMap(({ join }) => join.ownerColumns).find(({ column }) => column === name);
  return held ?? target.columnRef(name);
}
