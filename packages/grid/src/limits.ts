/** Bounds on what a browser's request can make the server do. The manual states them. */
export const limits = {
  /** Unless `maxRows` is set. */
  rows: 10_000,
  jsonCharacters: 1024 * 1024,
  filterDepth: 32,
  conditions: 500,
  /** In all the set filters of a request. */
  setMembers: 10_000,
  valueCharacters: 4000,
  nameCharacters: 500,
  sorts: 32,
  groups: 8,
  summaries: 64,
  selected: 500,
  /** The different links that a request's fields pass through. */
  links: 16,
  /** The different years among timestamps that are grouped in a time zone. */
  years: 500,
} as const;
