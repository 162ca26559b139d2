import { BoundedCache, DAY_MS, ParameterError } from "@quern/core";

/** From the instant `since`, clocks are `offset` seconds east of UTC. */
export interface Period {
  readonly since: number;
  readonly offset: number;
}

const zones = new BoundedCache<TimeZone>({ entries: 100 });

/**
 * A zone's rules, from Node's own tables, since a database may have none. Instants are milliseconds since 1970, and
 * a wall time is the instant at which a clock in UTC shows the same.
 */
export class TimeZone {
  /** Absent for UTC. */
  readonly #format: Intl.DateTimeFormat | undefined;
  readonly #years = new BoundedCache<Period[]>({ entries: 1000 });

  static readonly UTC = new TimeZone(undefined);

  static named(timeZone: string): TimeZone {
    const known = zones.get(timeZone);
    if (known !== undefined) return known;
    try {
      // Given `undefined`, Intl would take the process's zone.
      const format = new Intl.DateTimeFormat("en-US", { timeZone: String(timeZone), timeZoneName: "longOffset" });
      return zones.set(timeZone, format.resolvedOptions().timeZone === "UTC" ? TimeZone.UTC : new TimeZone(format));
    } catch (cause) {
      throw new ParameterError('timeZone takes the name of a time zone, such as "Europe/Berlin"', { cause });
    }
  }

  private constructor(format: Intl.DateTimeFormat | undefined) {
    this.#format = format;
  }

  wallTime(instant: number): number {
    return instant + this.#offsetAt(instant) * 1000;
  }

  /** A time that clocks show twice is its first instant, and one that they skip is as far past the gap's start. */
  instant(wallTime: number): number {
    const [before, after] = [-DAY_MS, DAY_MS].map((shift) => wallTime - this.#offsetAt(wallTime + shift) * 1000) as [
      number,
      number,
    ];
    return this.wallTime(before) !== wallTime && this.wallTime(after) === wallTime ? after : before;
  }

  /** The periods that cover these years of UTC, in order, each with another offset than the last. */
  periods(years: readonly number[]): Period[] {
    return years
      .toSorted((a, b) => a - b)
      .flatMap((year) => this.#years.get(String(year)) ?? this.#years.set(String(year), this.#periodsOf(year)))
      .filter(({ offset }, at, all) => offset !== all[at - 1]?.offset);
  }

  #periodsOf(year: number): Period[] {
    const start = new Date(0).setUTCFullYear(year);
    const end = new Date(0).setUTCFullYear(year + 1);
    let offset = this.#offsetAt(start);
    const periods = [{ since: start, offset }];
    for (let day = start; day < end; day += DAY_MS) {
      if (this.#offsetAt(day + DAY_MS) === offset) continue;
      let [earlier, since] = [day, day + DAY_MS];
      while (since - earlier > 1) {
        const middle = Math.floor((earlier + since) / 2);
        if (this.#offsetAt(middle) === offset) earlier = middle;
        else since = middle;
      }
      offset = this.#offsetAt(since);
      periods.push({ since, offset });
    }
    return periods;
  }

  #offsetAt(instant: number): number {
    const shown = this.#format?.format(instant) ?? "";
    const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT([+−-])(\d+):(\d+)(?::(\d+))?/.exec(shown) ?? [];
    const size = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
    return sign === "+" ? size : 0 - size;
  }
}
