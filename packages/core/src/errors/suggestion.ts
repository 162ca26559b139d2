import { ConfigurationError } from "./errors.ts";

/** `; did you mean "x"?` when a known name is close to `name`, else the empty string. */
export function suggestion(name: string, known: Iterable<string>): string {
  if (name.length > 100) return "";
  const wanted = name.toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(name.length / 3)) + 1;
  for (const candidate of known) {
    const lower = candidate.toLowerCase();
    const related = wanted.length > 2 && lower.length > 2 && sharesStart(wanted, lower);
    const distance = Math.min(editDistance(wanted, lower), related ? 2.5 : Number.POSITIVE_INFINITY);
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best === undefined ? "" : `; did you mean "${best}"?`;
}

/** Refuses options that are not an object, or that have a key outside `known`. */
export function checkOptionNames(options: unknown, known: readonly string[], what: string): void {
  if (typeof options !== "object" || options === null) throw new ConfigurationError(`${what}s must be an object`);
  for (const name of Object.keys(options)) {
    if (known.includes(name)) continue;
    const hint = suggestion(name, known) || `; the options are: ${known.join(", ")}`;
    throw new ConfigurationError(`unknown ${what} "${name}"${hint}`);
  }
}

/** Refuses an option that is set to anything but a whole number from `least` up to what a timer can count. */
export function checkWholeNumber(value: unknown, name: string, least: number): void {
  if (value === undefined) return;
  if (typeof value === "number" && Number.isInteger(value) && value >= least && value < 2 ** 31) return;
  const given = typeof value === "number" ? value : `a ${typeof value}`;
  throw new ConfigurationError(`${name} must be a whole number from ${least} to ${2 ** 31 - 1}, not ${given}`);
}

/** As `retries` and `retry` do, or `timeout` and `timeoutMs`. */
function sharesStart(a: string, b: string): boolean {
  const length = Math.max(3, Math.min(a.length, b.length) - 1);
  return a.slice(0, length) === b.slice(0, length);
}

function editDistance(a: string, b: string): number {
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const current = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const replace = (previous[j] as number) + (a[i] === b[j] ? 0 : 1);
      current.push(Math.min(replace, (previous[j + 1] as number) + 1, (current[j] as number) + 1));
    }
    previous = current;
  }
  return previous[b.length] as number;
}
