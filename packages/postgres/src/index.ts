export { postgresDriver } from "./postgres-driver.ts";
