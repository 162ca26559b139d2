/** Bounds on what a program or its input can make Quern hold or do. Each is far above real use. */
export const limits = {
  statementCharacters: 16 * 1024 * 1024,
  scriptStatementCharacters: 256 * 1024 * 1024,
  ruleDepth: 64,
  macroExpansions: 10_000,
  fragmentDepth: 1000,
  expressionCharacters: 10_000,
  expressionDepth: 200,
  valueDepth: 256,
  transactionDepth: 1000,
  waitingCallers: 100_000,
  cachedStatements: 2000,
  cachedCharacters: 4 * 1024 * 1024,
  cachedShapes: 1000,
} as const;
