import type { Class, TypeHandler } from "@quern/core";

export interface TableOptions {
  /** By default the class's name in snake_case. */
  readonly name?: string;
  /** A name, or `"${schema}"` to insist on the one given to `schema(name)`. */
  readonly schema?: string;
  readonly catalog?: string;
  /** With `false`, only annotated fields are mapped. */
  readonly autoMapping?: boolean;
  /** With `false`, names are sent without quotes, so that the server folds their case. */
  readonly useDelimited?: boolean;
  /** With `false`, the columns of your own statements must match in case. */
  readonly caseInsensitive?: boolean;
  /** With `false`, the table and columns are named exactly as the class and its fields. */
  readonly mapUnderscoreToCamelCase?: boolean;
}

/** How a key is made for an entity that has none. A function gets the entity, and may be async. */
export type KeyType = "auto" | "uuid32" | "uuid36" | { readonly sequence: string } | ((entity: never) => unknown);

/** `String`, `Number`, `BigInt`, `Boolean`, `Date`, `Buffer`, a class, or a SQL type such as `"decimal(12, 2)"`. */
export type ValueType = Class<unknown> | BigIntConstructor | string;

/** In a template, `?` stands for the column or the value. */
export interface ColumnOptions {
  /** By default the field's name in snake_case. */
  readonly name?: string;
  readonly type?: ValueType;
  readonly jdbcType?: string;
  readonly typeHandler?: TypeHandler<unknown>;
  /** It is the key, or part of it. */
  readonly primary?: boolean;
  readonly keyType?: KeyType;
  /** With `false`, an entity's inserts leave it out. */
  readonly insert?: boolean;
  /** With `false`, updates leave it alone. */
  readonly update?: boolean;
  /** For the schema generator. */
  readonly nullable?: boolean;
  /** For the schema generator. */
  readonly unique?: boolean;
  readonly selectTemplate?: string;
  readonly insertTemplate?: string;
  readonly setValueTemplate?: string;
  readonly whereColTemplate?: string;
  readonly whereValueTemplate?: string;
  readonly orderByColTemplate?: string;
}

export interface ArrayOptions {
  /** `"array"`, the default, is the server's own array where it has one, and else JSON. */
  readonly type?: "array" | "jsonb" | "json";
  readonly elementType?: ValueType | TypeHandler<unknown>;
}

/** A composite key takes a list of columns, in the key's order. */
export interface LinkOptions {
  /** The owner's column; with `linkTable`, the column there that points to the owner. */
  readonly linkField?: string | readonly string[];
  /** The target's column; with `linkTable`, the column there that points to the target. */
  readonly foreignLinkField?: string | readonly string[];
  readonly linkTable?: string;
  /** With `"inner"`, a query that loads the link leaves out the owners that have no target. */
  readonly type?: "left" | "inner";
}

export interface JoinOptions {
  /** `"left"` by default. */
  readonly type?: "left" | "inner" | "right";
  readonly table: string;
  /** Fragments name the table as `{alias}`. */
  readonly alias: string;
  readonly on: string;
}

/** What the annotations of one field add up to. */
export interface FieldSpec extends ColumnOptions {
  readonly transient?: boolean;
  readonly version?: boolean;
  /** It is the one that writes a column which several properties read. */
  readonly preferred?: boolean;
  readonly temporal?: "date" | "time" | "timestamp";
  readonly array?: ArrayOptions;
  readonly calculated?: string;
  readonly embedded?: {
    readonly type: () => Class;
    readonly prefix?: string;
    /** Replaces the prefix, for an adapter whose names follow another rule. */
    readonly rename?: (column: string) => string;
  };
  readonly other?: { readonly prefix?: string };
  readonly link?: LinkOptions & {
    readonly target: () => Class | readonly Class[];
    /** An adapter knows that the target has the foreign key. */
    readonly inverse?: boolean;
  };
  readonly joinCondition?: string;
}

export type SubClassList = readonly Class[] | Readonly<Record<string, Class>>;

/** What the annotations of one class add up to. */
export interface ClassSpec {
  readonly table?: TableOptions;
  readonly joins?: readonly JoinOptions[];
  readonly groupBy?: readonly string[];
  readonly orderBy?: readonly string[];
  readonly with?: string;
  readonly subClasses?: { readonly list: () => SubClassList; readonly discriminator?: string };
}
