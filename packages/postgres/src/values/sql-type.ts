/** Types of one kind are written and read alike. */
export type Kind =
  "text" | "boolean" | "number" | "int8" | "numeric" | "date" | "time" | "timestamp" | "json" | "bytea" | "uuid";

/** A server's type, with domains resolved to what they are made of. */
export interface SqlType {
  /** For an array, that of its elements. */
  readonly kind: Kind;
  /** What separates the elements, if this is an array. */
  readonly delimiter?: string;
  /** The type of an array of it; 0 if there is none. */
  readonly arrayOid: number;
}

export const Oid = {
  boolean: 16,
  bytea: 17,
  text: 25,
  timestamptz: 1184,
  numeric: 1700,
  refcursor: 1790,
  jsonb: 3802,
} as const;

const SCALARS: readonly (readonly [oid: number, arrayOid: number, kind: Kind])[] = [
  [Oid.boolean, 1000, "boolean"],
  [Oid.bytea, 1001, "bytea"],
  [19, 1003, "text"], // name
  [20, 1016, "int8"],
  [21, 1005, "number"], // int2
  [23, 1007, "number"], // int4
  [Oid.text, 1009, "text"],
  [26, 1028, "number"], // oid
  [114, 199, "json"],
  [700, 1021, "number"], // float4
  [701, 1022, "number"], // float8
  [1042, 1014, "text"], // char(n)
  [1043, 1015, "text"], // varchar
  [1082, 1182, "date"],
  [1083, 1183, "time"],
  [1114, 1115, "timestamp"],
  [Oid.timestamptz, 1185, "timestamp"],
  [1186, 1187, "text"], // interval
  [1266, 1270, "time"], // timetz
  [Oid.numeric, 1231, "numeric"],
  [Oid.refcursor, 2201, "text"],
  [2278, 0, "text"], // void
  [2950, 2951, "uuid"],
  [Oid.jsonb, 3807, "json"],
];

/** The types whose numbers are the same on every server. Any other is looked up. */
export const builtInTypes: ReadonlyMap<number, SqlType> = new Map(
  SCALARS.flatMap(([oid, arrayOid, kind]): [number, SqlType][] => [
    [oid, { kind, arrayOid }],
    [arrayOid, { kind, delimiter: ",", arrayOid: 0 }],
  ]),
);
