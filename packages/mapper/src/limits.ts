/** Bounds on what a mapper file can make Quern hold or do. Each is far above real use. */
export const limits = {
  fileBytes: 16 * 1024 * 1024,
  /** Of elements in a file, and in a statement with its includes. Also of result maps. */
  depth: 100,
  /** For one statement, with its includes. */
  elements: 20_000,
  characters: 4 * 1024 * 1024,
  nestedSelectDepth: 1000,
} as const;
