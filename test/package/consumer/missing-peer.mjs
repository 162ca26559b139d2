import { createDataSource, JdbcTemplate } from "quern";

await new JdbcTemplate(createDataSource("redis://127.0.0.1"))
  .execute("PING")
  .catch((error) => console.log(String(error)));
