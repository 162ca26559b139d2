export const PRODUCTS = { postgres: "PostgreSQL", mysql: "MariaDB", redis: "Redis", sqlite: "SQLite" };

/** @param {number} rate Shown to three digits, as in 1.25M. */
export const formatRate = (rate) =>
  new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3, minimumSignificantDigits: 3 })
    .format(rate)
    .replace("K", "k");

/** @param {number} count */
export const formatCount = (count) => count.toLocaleString("en");
