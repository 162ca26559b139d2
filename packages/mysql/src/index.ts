export { mysqlDriver } from "./mysql-driver.ts";
