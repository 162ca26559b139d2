import { type Phrase, toInt } from "@quern/core";
import { type QueryState, Select } from "@quern/entity";
import { type Field, NULL_NUMBER } from "../fields/field.ts";
import { limits } from "../limits.ts";
import type { Grouping } from "../request/grid-request.ts";
import { type Period, TimeZone } from "../time/time-zone.ts";
import { type GroupKey, numeric } from "./computed.ts";

/** Makes the keys of one request's groups. `state` has its filter. */
export class GroupKeys {
  readonly #state: QueryState;
  readonly #zone: TimeZone;
  readonly #periods = new Map<Field, Period[]>();

  constructor(state: QueryState, zone: TimeZone) {
    this.#state = state;
    this.#zone = zone;
  }

  async of(field: Field, { interval, descending }: Grouping): Promise<GroupKey> {
    const { rules, encoder } = this.#state.backend;
    field.require("grouped by");
    if (field.kind === "empty") return { descending, term: () => NULL_NUMBER, read: () => null };
    if (interval === undefined) {
      return { descending, term: (root) => field.value(root), read: (key, column) => field.read(key, column, encoder) };
    }
    if (typeof interval === "number") {
      field.require("grouped by a numeric interval", ["number", "decimal"]);
      return { descending, term: (root) => rules.roundDown(field.value(root), interval), read: numeric };
    }
    field.require(`grouped by ${interval}`, ["date", "timestamp"]);
    const periods = field.kind === "date" || this.#zone === TimeZone.UTC ? [] : await this.#periodsOf(field);
    return {
      descending,
      term: (root) => rules.datePart(interval, field.value(root), offsetOf(field.value(root), periods)),
      read: numeric,
    };
  }

  /** The zone's offsets in just the years that the rows have, so that a stray year 9999 costs no more than any other. */
  async #periodsOf(field: Field): Promise<Period[]> {
    const known = this.#periods.get(field);
    if (known !== undefined) return known;
    const { backend } = this.#state;
    const { root, fromWhere } = new Select(this.#state, true).open();
    const { rows } = await backend.rows([
      "select distinct ",
      backend.rules.datePart("year", field.value(root), "0"),
      fromWhere,
    ]);
    if (rows.length > limits.years) field.refuse(`has more than ${limits.years} different years to group; filter it`);
    const periods = this.#zone.periods(rows.flatMap(([year]) => (year === null ? [] : toInt(year))));
    this.#periods.set(field, periods);
    return periods;
  }
}

/** The zone's offset at a timestamp, as a binary search of the periods. */
function offsetOf(timestamp: Phrase, periods: readonly Period[]): Phrase {
  if (periods.length <= 1) return String(periods[0]?.offset ?? 0);
  const middle = periods.length >> 1;
  return [
    ["case when ", timestamp, " < ", { value: new Date((periods[middle] as Period).since) }],
    [" then ", offsetOf(timestamp, periods.slice(0, middle))],
    [" else ", offsetOf(timestamp, periods.slice(middle)), " end"],
  ];
}
