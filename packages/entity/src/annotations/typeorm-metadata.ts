// As much of TypeORM's metadata as the adapter reads, declared here so that nothing depends on the package.
import type { Class } from "@quern/core";

/** What `getMetadataArgsStorage()` returns. */
export interface Storage {
  readonly tables: readonly object[];
  readonly columns: readonly object[];
}

export interface Field {
  readonly target: Class;
  readonly propertyName: string;
}

interface Transformer {
  to(value: unknown): unknown;
  from(value: unknown): unknown;
}

export interface Column extends Field {
  readonly mode: string;
  readonly options: Partial<
    Record<"primary" | "insert" | "update" | "select" | "nullable" | "unique" | "array", boolean> &
      Record<"length" | "precision" | "scale", number | string> & {
        name: string;
        type: Class | string;
        transformer: Transformer | Transformer[];
        query: (alias: string) => string;
      }
  >;
}

export interface Relation extends Field {
  readonly relationType: "one-to-one" | "many-to-one" | "one-to-many" | "many-to-many";
  readonly type: string | (() => Class | string);
  readonly inverseSideProperty?: string | ((properties: object) => unknown);
  readonly isLazy: boolean;
  readonly options: { readonly nullable?: boolean };
}

export interface JoinColumn {
  readonly name?: string;
  readonly referencedColumnName?: string;
}

export interface Metadata {
  readonly tables: readonly ({ target: Class; type: string } & Partial<
    Record<"name" | "schema" | "database", string>
  >)[];
  readonly columns: readonly Column[];
  readonly generations: readonly (Field & { strategy: string })[];
  readonly relations: readonly Relation[];
  readonly joinColumns: readonly (Field & JoinColumn)[];
  readonly joinTables: readonly (Field & {
    name?: string;
    schema?: string;
    joinColumns?: JoinColumn[];
    inverseJoinColumns?: JoinColumn[];
  })[];
  readonly embeddeds: readonly (Field & { prefix?: string | boolean; type: () => Class })[];
  readonly inheritances: readonly { target: Class; column?: { name?: string } }[];
  readonly discriminatorValues: readonly { target: Class; value: unknown }[];
}
