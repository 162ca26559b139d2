import { type Column, ConcurrencyError, type Phrase, type Row, toInt, totalIfLast } from "@quern/core";
import { Fetch, type QueryState, type Term } from "@quern/entity";
import { nullsLeast } from "../fields/field.ts";
import type { GridRequest } from "../request/grid-request.ts";
import { refuse } from "../request/untrusted.ts";
import type { Aggregate, GroupKey } from "../sql/computed.ts";
import { GroupKeys } from "../sql/group-keys.ts";
import { GroupedSelect } from "../sql/grouped-select.ts";
import type { GridAnswer, GridGroup } from "./grid-answer.ts";
import { jsonSafe } from "./json-safe.ts";
import { type Endpoint, inTurn, type LoadPlan, planLoad } from "./plan-load.ts";

/** Answers a request. The number of its statements depends on the request alone, never on the number of rows. */
export async function load(endpoint: Endpoint, request: GridRequest): Promise<GridAnswer> {
  const plan = await planLoad(endpoint, request);
  if (plan.groups.length + plan.totalSummaries.length === 0 && !request.countRows)
    return await new Loader(plan).answer();
  return await plan.state.backend.snapshot((backend) =>
    new Loader({ ...plan, state: { ...plan.state, backend } }).answer(),
  );
}

class Loader {
  readonly #plan: LoadPlan;
  readonly #state: QueryState;

  constructor(plan: LoadPlan) {
    this.#plan = plan;
    this.#state = plan.state;
  }

  async answer(): Promise<GridAnswer> {
    const { request, groups, zone, maxRows } = this.#plan;
    // One more than the most shows that there are too many.
    const { skip, take = maxRows + 1 } = request;
    if (groups.length === 0) {
      const items = await this.#rows([], skip, take);
      return { items, ...(await this.#totals(totalIfLast(items.length, skip, take))) };
    }
    const maker = new GroupKeys(this.#state, zone);
    const keys = await inTurn(groups, ({ field, grouping }) => maker.of(field, grouping));
    const items = take === 0 ? [] : await this.#groups(keys, skip, take);
    const count = async (): Promise<number> =>
      totalIfLast(items.length, skip, take) ??
      (await this.#number(new GroupedSelect(this.#state, keys.slice(0, 1), []).count()));
    return { items, groupCount: request.countGroups ? await count() : undefined, ...(await this.#totals(undefined)) };
  }

  async #totals(knownCount: number | undefined): Promise<Pick<GridAnswer, "rowCount" | "summary">> {
    const { request, totalSummaries } = this.#plan;
    if (totalSummaries.length === 0 && !request.countRows) return {};
    if (totalSummaries.length === 0 && knownCount !== undefined) return { rowCount: knownCount };
    const { rows, columns } = await this.#state.backend.rows(new GroupedSelect(this.#state, [], totalSummaries).all());
    const { count, summary } = readCounted(rows[0] as unknown[], columns, 0, totalSummaries);
    return { rowCount: request.countRows ? count : undefined, summary };
  }

  /** Each level, and then the rows, come in the same order, so the counts tell which belong to which group. */
  async #groups(keys: readonly GroupKey[], skip: number, take: number): Promise<GridGroup[]> {
    const { request, maxRows } = this.#plan;
    const top = await this.#level(keys.slice(0, 1), (select) => select.page(skip, take, request.groupSorts));
    if (top.length === 0) return top;
    const size = top.reduce((sum, { count }) => sum + count, 0);
    if (request.expanded) this.#checkSize(size);
    let parents = top;
    for (let depth = 2; depth <= keys.length; depth++) {
      const children = await this.#level(keys.slice(0, depth), (select) =>
        select.inside(skip, top.length, maxRows + 1),
      );
      shareOut(parents, children, ({ count }) => count);
      parents = children;
    }
    if (!request.expanded) return top;
    const before =
      skip === 0 ? 0 : await this.#number(new GroupedSelect(this.#state, keys.slice(0, 1), []).rowsInFirst(skip));
    const orders = keys.map(
      ({ term, descending }): Term =>
        (root) =>
          nullsLeast(this.#state.backend.rules, term(root), descending),
    );
    shareOut(parents, await this.#rows(orders, before, size), () => 1);
    return top;
  }

  async #level(keys: readonly GroupKey[], write: (select: GroupedSelect) => Phrase): Promise<GridGroup[]> {
    const { groupSummaries } = this.#plan;
    const { rows, columns } = await this.#state.backend.rows(
      write(new GroupedSelect(this.#state, keys, groupSummaries)),
    );
    this.#checkSize(rows.length);
    const last = keys.length - 1;
    return rows.map((row) => ({
      key: jsonSafe((keys[last] as GroupKey).read(row[last], columns[last])),
      items: null,
      ...readCounted(row, columns, keys.length, groupSummaries),
    }));
  }

  async #rows(first: readonly Term[], offset: number, limit: number): Promise<Row[]> {
    if (limit === 0) return [];
    const orders = [...first, ...(this.#state.orders ?? [])];
    const rows = await new Fetch({ ...this.#state, orders, offset, limit }, "plain").list();
    this.#checkSize(rows.length);
    return rows.map(jsonSafe) as Row[];
  }

  async #number(statement: Phrase): Promise<number> {
    return toInt((await this.#state.backend.rows(statement)).rows[0]?.[0]);
  }

  #checkSize(size: number): void {
    const { maxRows } = this.#plan;
    if (size > maxRows) refuse(`the answer would have more than ${maxRows} rows or groups; ask for a page, or filter`);
  }
}

/** Reads the count at `first`, and the summaries after it. */
function readCounted(
  row: readonly unknown[],
  columns: readonly Column[],
  first: number,
  aggregates: readonly Aggregate[],
): Pick<GridGroup, "count" | "summary"> {
  const count = toInt(row[first]);
  if (aggregates.length === 0) return { count };
  return {
    count,
    summary: aggregates.map(({ read }, at) => jsonSafe(read(row[first + 1 + at], columns[first + 1 + at]))),
  };
}

function shareOut<T extends GridGroup | Row>(
  parents: readonly GridGroup[],
  children: T[],
  sizeOf: (child: T) => number,
): void {
  let next = 0;
  for (const parent of parents) {
    const first = next;
    let size = 0;
    while (size < parent.count && next < children.length) size += sizeOf(children[next++] as T);
    if (size !== parent.count || (parent === parents.at(-1) && next < children.length)) {
      throw new ConcurrencyError("rows changed while their groups were read; use REPEATABLE_READ, or no transaction");
    }
    parent.items = children.slice(first, next) as GridGroup["items"];
  }
}
