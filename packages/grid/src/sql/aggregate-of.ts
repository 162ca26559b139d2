import { toInt } from "@quern/core";
import type { Backend } from "@quern/entity";
import type { Field } from "../fields/field.ts";
import type { RequestFields } from "../fields/request-fields.ts";
import type { Summary } from "../request/grid-request.ts";
import { type Aggregate, numeric } from "./computed.ts";

export async function aggregateOf(summary: Summary, fields: RequestFields, backend: Backend): Promise<Aggregate> {
  const { type, field: name } = summary;
  if (type === "count" || name === undefined) {
    if (name !== undefined) fields.path(name);
    return { term: () => "1", over: () => "count(*)", read: toInt };
  }
  const field = await fields.column(name);
  if (type === "min" || type === "max") {
    field.require(`summarised by ${type}`, ["number", "decimal", "text", "date", "time", "timestamp"]);
    return {
      term: (root) => field.value(root),
      over: (column) => `${type}(${column})`,
      read: (stored, column) =>
        field.kind === "decimal" ? numeric(stored) : field.read(stored, column, backend.encoder),
    };
  }
  field.require(`summarised by ${type}`, ["number", "decimal"]);
  const term: Aggregate["term"] = (root) => field.value(root);
  if (type === "sum")
    return { term, over: (column) => `coalesce(sum(${column}), 0)`, read: (sum) => sumOf(field, sum) };
  // Left as integers or decimals, some servers would round the mean to a few places.
  return {
    term,
    over: (column) => `avg(${column} * 1e0)`,
    read: (mean) => (mean === null ? null : rounded(Number(mean))),
  };
}

/** A server that adds decimals as floats leaves noise past their last place. */
function sumOf({ kind, path }: Field, sum: unknown): unknown {
  if (kind !== "decimal" || typeof sum !== "number" || Number.isInteger(sum)) return numeric(sum);
  const scale = path.property.columnType?.scale;
  return scale === undefined ? rounded(sum) : Number(sum.toFixed(scale)) + 0;
}

function rounded(number: number): number {
  return Number(number.toPrecision(15));
}
