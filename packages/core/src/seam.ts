// What a driver is written with. `quern/driver` publishes exactly this.
export { BoundedCache, type CacheLimits } from "./cache/bounded-cache.ts";
export { type BoundValue, Encoded, NOTHING, OutParameter } from "./driver/bound-value.ts";
export type * from "./driver/dialect.ts";
export type * from "./driver/driver.ts";
export type * from "./driver/entity-rules.ts";
export { loadPeer } from "./driver/load-peer.ts";
export type * from "./driver/result.ts";
export { parseServerUrl, type ServerUrl } from "./driver/server-url.ts";
export { type SqlDialectOptions, sqlDialect, writeInList } from "./sql/sql-dialect.ts";
export { type SqlLexiconOptions, sqlLexicon } from "./sql/sql-lexicon.ts";
export { type Token, tokenize } from "./sql/tokens.ts";
export { exactInteger } from "./values/exact-integer.ts";
export { parseJson, stringifyJson } from "./values/json.ts";
export { parseTimestamp } from "./values/parse-timestamp.ts";
