/** An integer as users get it: a `number` while that is exact, else a `bigint`. */
export function exactInteger(value: string | bigint): number | bigint {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : BigInt(value);
}
