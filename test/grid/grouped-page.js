// Prints a grouped page of the `sale` table at the URL, and the statements that it took.
import { createDataSource } from "quern";
import { GridDataProvider } from "quern/grid";

class Sale {
  id = 0;
  shop = 0;
  amount = 0;
}

const statements = [];
const ds = createDataSource(process.argv[2], { onStatement: ({ statement }) => statements.push(statement) });
const answer = await new GridDataProvider(ds).query(Sale).loadOptions(JSON.parse(process.argv[3])).executeDevExtreme();
await ds.close();
console.log(JSON.stringify({ answer, selects: statements.filter((text) => text.startsWith("select")).length }));
