/** The words of a list that has one space between them. */
export function wordSet(list: string): ReadonlySet<string> {
  return new Set(list.split(" "));
}
