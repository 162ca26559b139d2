import { loadPeer } from "@quern/core";
import type { Stored } from "../values/to-stored.ts";

// The part of the API that `node:sqlite` and `@photostructure/sqlite` share and Quern uses.

export interface NativeColumn {
  readonly name: string;
  /** As declared; `null` for an expression. */
  readonly type: string | null;
}

export interface NativeStatement {
  run(...values: Stored[]): { changes: number | bigint };
  all(...values: Stored[]): unknown[][];
  iterate(...values: Stored[]): IterableIterator<unknown[]>;
  columns(): NativeColumn[];
  setReadBigInts(enabled: boolean): void;
  setReturnArrays(enabled: boolean): void;
}

export interface NativeDatabase {
  readonly isTransaction: boolean;
  prepare(sql: string): NativeStatement;
  exec(sql: string): void;
  close(): void;
  /** Absent from Node 22. */
  setAuthorizer?(authorize: (() => number) | null): void;
}

export interface Binding {
  readonly DatabaseSync: new (location: string, options: object) => NativeDatabase;
}

export async function loadBinding(): Promise<Binding> {
  const builtIn = process.getBuiltinModule("node:sqlite") as
    | (Binding & { StatementSync: { prototype: object } })
    | undefined;
  // Rows as arrays came last, in Node 22.16 and 24.0.
  if (builtIn !== undefined && "setReturnArrays" in builtIn.StatementSync.prototype) return builtIn;
  return (await loadPeer("@photostructure/sqlite", () => import("@photostructure/sqlite"))) as unknown as Binding;
}

/** Compiles a statement whose rows are arrays and whose integers are exact. */
export function prepareNative(database: NativeDatabase, sql: string): NativeStatement {
  const statement = database.prepare(sql);
  statement.setReadBigInts(true);
  statement.setReturnArrays(true);
  return statement;
}
