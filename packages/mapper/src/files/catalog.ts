import { type Engine, MapperError } from "@quern/core";
import { type Element, placeOf } from "./element.ts";
import { compileStatement, type FileStatement } from "./file-statement.ts";
import type { Library } from "./library.ts";
import { TypeNames, type Types } from "./type-names.ts";

/** A library's statements, compiled on first use for one data source and one set of types. */
export class Catalog {
  readonly engine: Engine;
  readonly library: Library;
  readonly types: TypeNames;
  readonly #compiled = new Map<Element, FileStatement>();

  constructor(engine: Engine, library: Library, types: TypeNames) {
    this.engine = engine;
    this.library = library;
    this.types = types;
  }

  withTypes(types: Types | undefined): Catalog {
    return types === undefined ? this : new Catalog(this.engine, this.library, new TypeNames(types, this.types));
  }

  /** A failure is not kept, since a file that is loaded later may cure it. */
  compiled(element: Element): FileStatement {
    let statement = this.#compiled.get(element);
    if (statement === undefined) {
      statement = compileStatement(element, this);
      this.#compiled.set(element, statement);
    }
    return statement;
  }

  problems(): MapperError[] {
    const problems = this.library.strays.map(
      (stray) => new MapperError(`${placeOf(stray)}: <${stray.name}> has no id`),
    );
    for (const element of this.library.statements) {
      try {
        this.compiled(element);
      } catch (error) {
        if (!(error instanceof MapperError)) throw error;
        if (!problems.some(({ message }) => message === error.message)) problems.push(error);
      }
    }
    return problems;
  }
}
