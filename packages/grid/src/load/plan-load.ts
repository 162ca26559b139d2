import type { QueryState, Term } from "@quern/entity";
import type { Field } from "../fields/field.ts";
import type { FieldAccess } from "../fields/field-access.ts";
import { RequestFields } from "../fields/request-fields.ts";
import type { GridRequest, Grouping, Summary } from "../request/grid-request.ts";
import { refuse } from "../request/untrusted.ts";
import { aggregateOf } from "../sql/aggregate-of.ts";
import type { Aggregate } from "../sql/computed.ts";
import { FilterWriter } from "../sql/filter-writer.ts";
import type { TimeZone } from "../time/time-zone.ts";

/** What the server has decided for an endpoint. */
export interface Endpoint {
  readonly state: QueryState;
  readonly access: FieldAccess;
  readonly zone: TimeZone;
  readonly maxRows: number;
}

/** A request whose names and values have been checked. */
export interface LoadPlan {
  readonly request: GridRequest;
  /** With the request's filter, selection and order. */
  readonly state: QueryState;
  readonly zone: TimeZone;
  readonly maxRows: number;
  readonly groups: readonly { readonly field: Field; readonly grouping: Grouping }[];
  readonly totalSummaries: readonly Aggregate[];
  readonly groupSummaries: readonly Aggregate[];
}

export async function planLoad({ state, access, zone, maxRows }: Endpoint, request: GridRequest): Promise<LoadPlan> {
  if ((request.take ?? 0) > maxRows) refuse(`at most ${maxRows} rows can be asked for at once`);
  const fields = new RequestFields(state, access);
  const selected = fields.selection(request.select);
  const guards = [...(state.guards ?? [])];
  if (request.filter !== undefined) guards.push(await new FilterWriter(state, fields, zone).condition(request.filter));
  const orders = await inTurn(request.sorts, async ({ field: name, descending }): Promise<Term> => {
    const field = (await fields.column(name)).require("sorted");
    return (root) => field.order(root, descending);
  });
  for (const field of await fields.tieBreakers()) orders.push((root) => field.order(root, false));
  const aggregate = (summary: Summary): Promise<Aggregate> => aggregateOf(summary, fields, state.backend);
  return {
    request,
    state: { ...state, selected, guards, orders },
    zone,
    maxRows,
    groups: await inTurn(request.groups, async (grouping) => ({
      grouping,
      field: await fields.column(grouping.field),
    })),
    totalSummaries: await inTurn(request.totalSummaries, aggregate),
    groupSummaries: await inTurn(request.groupSummaries, aggregate),
  };
}

/** One at a time, so that a request holds one connection at most. */
export async function inTurn<T, R>(items: readonly T[], step: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  for (const item of items) results.push(await step(item));
  return results;
}
