import type { Phrase } from "@quern/core";
import { clause, joined, type QueryState, Select, written } from "@quern/entity";
import { nullsLeast } from "../fields/field.ts";
import type { GroupSort } from "../request/grid-request.ts";
import type { Aggregate, GroupKey } from "./computed.ts";

/**
 * The statements that give a row for each group: its keys `k0`…, its count `n` and its summaries `s0`…. With no keys
 * there is one row, of totals.
 */
export class GroupedSelect {
  readonly #state: QueryState;
  readonly #keys: readonly GroupKey[];
  readonly #names: readonly string[];
  readonly #groups: Phrase;

  constructor(state: QueryState, keys: readonly GroupKey[], aggregates: readonly Aggregate[]) {
    this.#state = state;
    this.#keys = keys;
    const { root, fromWhere } = new Select(state, true).open();
    const keyNames = keys.map((_, at) => `k${at}`);
    this.#names = [...keyNames, "n", ...aggregates.map((_, at) => `s${at}`)];
    // Terms are named in a subquery, since a server cannot tell that two with bound values are the same.
    const terms = [
      ...keys.map(({ term }, at) => [term(root), ` as k${at}`]),
      ...aggregates.map(({ term }, at) => [term(root), ` as v${at}`]),
    ];
    const list = [...keyNames, "count(*) as n", ...aggregates.map(({ over }, at) => `${over(`v${at}`)} as s${at}`)];
    const from = terms.length === 0 ? fromWhere : [" from (select ", joined(terms), fromWhere, ") quern_rows"];
    this.#groups = ["select ", joined(list), from, clause("group by", keyNames)];
  }

  all(): Phrase {
    return this.#groups;
  }

  count(): Phrase {
    return ["select count(*) from (", this.#groups, ") quern_groups"];
  }

  page(skip: number, take: number, sorts: readonly GroupSort[] = []): Phrase {
    const first = sorts.map(({ summary, descending }) =>
      this.#order(summary === undefined ? "k0" : `s${summary}`, descending),
    );
    return [this.#groups, this.#ordered(first, take, skip)];
  }

  /** How many rows are in the first `count` groups. */
  rowsInFirst(count: number): Phrase {
    return ["select coalesce(sum(n), 0) from (", this.page(0, count), ") quern_groups"];
  }

  /** At most `most` of the groups inside a page of the top level. Keys are never sent back, as reading may round them. */
  inside(skip: number, take: number, most: number): Phrase {
    const names = joined(this.#names);
    const place = ["dense_rank() over (order by ", this.#order("k0", this.#keys[0]?.descending ?? false), ")"];
    return [
      [
        "select ",
        names,
        " from (select ",
        names,
        ", ",
        place,
        " as place from (",
        this.#groups,
        ") quern_groups) quern_places",
      ],
      [" where place > ", { value: skip }, " and place <= ", { value: skip + take }],
      this.#ordered([], most, 0),
    ];
  }

  #order(name: string, descending: boolean): Phrase {
    return nullsLeast(this.#state.backend.rules, name, descending);
  }

  #ordered(first: readonly Phrase[], take: number, skip: number): Phrase {
    const byKeys = this.#keys.map(({ descending }, at) => this.#order(`k${at}`, descending));
    return [
      clause("order by", [...first, ...byKeys]),
      written((out) => this.#state.backend.sql.writeLimit(out, take, skip)),
    ];
  }
}
