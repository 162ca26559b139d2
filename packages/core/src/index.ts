export * from "./errors/errors.ts";
export * from "./errors/position.ts";
export * from "./errors/suggestion.ts";
export * from "./seam.ts";
export { Isolation } from "./transaction/transaction-options.ts";
