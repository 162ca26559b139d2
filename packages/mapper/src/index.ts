// What the other workspaces build on. Only `api.ts` is published.
export * from "./api.ts";
