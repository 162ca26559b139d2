export { redisDriver } from "./redis-driver.ts";
