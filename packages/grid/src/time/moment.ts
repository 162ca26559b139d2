import { DAY_MS, parseTimestamp } from "@quern/core";
import type { TimeZone } from "./time-zone.ts";

const AMERICAN = /^(\d\d?)\/(\d\d?)\/(\d{4})(?: (\d\d?)(:.*))?$/;
const HAS_ZONE = /[T ]\d\d:[\d:.]+\s?[Z+-]/i;
// The years that every database has.
const EARLIEST = Date.parse("0001-01-01T00:00:00Z");
const LATEST = Date.parse("9999-12-31T23:59:59.999Z");

/** A date from a request, as an instant and as the clocks of the grid's zone show it. */
export class Moment {
  readonly #zone: TimeZone;
  readonly #instant: number;
  readonly #wallTime: number;

  /** Reads ISO 8601 or `M/D/YYYY[ HH:mm:ss.fff]`. Without an offset of its own, it is a time in `zone`. */
  static parse(value: unknown, zone: TimeZone): Moment | undefined {
    const given = value instanceof Date ? value.toJSON() : value;
    if (typeof given !== "string") return undefined;
    const text = given.replace(AMERICAN, (_, month: string, day: string, year: string, hour = "0", rest = ":00") => {
      return `${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")} ${hour.padStart(2, "0")}${rest}`;
    });
    const time = parseTimestamp(text)?.getTime();
    if (time === undefined || time < EARLIEST || time > LATEST) return undefined;
    return HAS_ZONE.test(text)
      ? new Moment(zone, time, zone.wallTime(time))
      : new Moment(zone, zone.instant(time), time);
  }

  private constructor(zone: TimeZone, instant: number, wallTime: number) {
    this.#zone = zone;
    this.#instant = instant;
    this.#wallTime = wallTime;
  }

  /** `YYYY-MM-DD`. */
  get day(): string {
    return storable(this.#wallTime).toISOString().slice(0, 10);
  }

  get start(): Date {
    return storable(this.#instant);
  }

  /** The first instant after it. A column may be finer than the millisecond that a browser sees. */
  end(wholeDay: boolean): Date {
    if (wholeDay && this.#wallTime % DAY_MS === 0) return storable(this.#zone.instant(this.#wallTime + DAY_MS));
    return storable(this.#instant + (wholeDay ? 1000 : 1));
  }
}

function storable(time: number): Date {
  return new Date(Math.min(Math.max(time, EARLIEST), LATEST));
}
