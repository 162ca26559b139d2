import { MapperError, suggestion } from "@quern/core";
import { type Element, isElement, optional, placeOf, refuse } from "./element.ts";

export type Section = "statement" | "sql" | "resultMap";

/** A reference into a namespace that no file has yet. It may resolve once more files are loaded. */
export class UnloadedReference extends MapperError {}

const IGNORED = ["cache", "cache-ref", "parameterMap"];
const SECTIONS = new Map<string, Section>([
  ["sql", "sql"],
  ["resultMap", "resultMap"],
  ["entity", "resultMap"],
]);

/** The loaded files' elements, by `namespace.id`. Nothing in them is checked until it is used. */
export class Library {
  readonly databaseId: string | undefined;
  /** Top-level elements that have no id to be found by. */
  readonly strays: Element[] = [];
  readonly #sections: Record<Section, Map<string, Element>> = {
    statement: new Map(),
    sql: new Map(),
    resultMap: new Map(),
  };
  readonly #byShortId = new Map<string, Element>();
  readonly #paths = new Set<string>();
  readonly #namespaces = new Set<string>();

  constructor(databaseId: string | undefined) {
    this.databaseId = databaseId;
  }

  /** Adds all of the files or none. One that is here already is passed over. */
  add(mappers: readonly Element[]): void {
    const fresh = [...new Map(mappers.map((mapper) => [mapper.file.path, mapper])).values()].filter(
      ({ file }) => !this.#paths.has(file.path),
    );
    const elements = fresh.flatMap((mapper) => mapper.children.filter(isElement)).filter((each) => this.applies(each));
    const added = new Map<string, Element>();
    for (const element of elements.filter((each) => optional(each, "id") !== undefined)) {
      const key = `${sectionOf(element)} ${idOf(element)}`;
      const rival = added.get(key) ?? this.#sections[sectionOf(element)].get(idOf(element));
      const [specific, rivalSpecific] = [element, rival].map((each) => each && optional(each, "databaseId"));
      if (rival !== undefined && specific === rivalSpecific)
        refuse(element, `"${idOf(element)}" is already defined, at ${rival.file.path}:${rival.line}`);
      if (rivalSpecific === undefined) added.set(key, element);
    }

    for (const element of added.values()) this.#sections[sectionOf(element)].set(idOf(element), element);
    this.#byShortId.clear();
    this.strays.push(...elements.filter((each) => optional(each, "id") === undefined));
    for (const { file } of fresh) {
      this.#paths.add(file.path);
      this.#namespaces.add(file.namespace);
    }
  }

  /** Whether the element has an effect, and is meant for this database. */
  applies(element: Element): boolean {
    return !IGNORED.includes(element.name) && (optional(element, "databaseId") ?? this.databaseId) === this.databaseId;
  }

  get statements(): Element[] {
    return [...this.#sections.statement.values()];
  }

  /** A statement by `namespace.id`, or by its id alone if only one has it. */
  statement(id: string): Element {
    const statements = this.#sections.statement;
    const exact = statements.get(id) ?? this.#byShortId.get(id);
    if (exact !== undefined) return exact;
    const [only, ...others] = this.statements.filter((element) => optional(element, "id") === id);
    if (only !== undefined && others.length === 0) {
      this.#byShortId.set(id, only);
      return only;
    }
    if (only !== undefined)
      throw new MapperError(`several statements are named "${id}": ${[only, ...others].map(idOf).join(", ")}`);
    const hint =
      statements.size === 0 ? "; await session.loadMappers(…) first" : this.#nearest("statement", String(id));
    throw new MapperError(`there is no statement "${id}"${hint}`);
  }

  /** What an attribute of `from` refers to: in `namespace`, else in its own file's, else by its full id. */
  resolve(section: Section, from: Element, attribute: string, id: string, namespace = from.file.namespace): Element {
    const elements = this.#sections[section];
    const found =
      elements.get(`${namespace}.${id}`) ?? elements.get(`${from.file.namespace}.${id}`) ?? elements.get(id);
    if (found !== undefined) return found;
    const problem = `<${from.name} ${attribute}="${id}"> is not defined`;
    const named = id.slice(0, Math.max(0, id.lastIndexOf(".")));
    if (named === "" || this.#namespaces.has(named)) refuse(from, problem + this.#nearest(section, id, namespace));
    throw new UnloadedReference(`${placeOf(from)}: ${problem}; no loaded file has the namespace "${named}"`);
  }

  #nearest(section: Section, id: string, namespace?: string): string {
    const elements = this.#sections[section];
    const local = [...elements.values()].filter(({ file }) => namespace === undefined || file.namespace === namespace);
    return suggestion(id, id.includes(".") ? elements.keys() : local.map((element) => optional(element, "id") ?? ""));
  }
}

export function idOf(element: Element): string {
  const { namespace } = element.file;
  const id = optional(element, "id") ?? "";
  return id.startsWith(`${namespace}.`) ? id : `${namespace}.${id}`;
}

/** An element that we do not know counts as a statement, so that using it says what is wrong with it. */
function sectionOf(element: Element): Section {
  return SECTIONS.get(element.name) ?? "statement";
}
