import { sqlDialect } from "@quern/core";
import { entityRules } from "./entity-rules.ts";
import { writeArrayInList } from "./in-list.ts";
import { isNullTest } from "./null-test.ts";
import { postgresLexicon } from "./postgres-lexicon.ts";

export const postgresDialect = sqlDialect({
  lexicon: postgresLexicon,
  maxParameters: 65_535,
  placeholder: (index, parts) => `$${index + 1}${isNullTest(index, parts) ? "::text" : ""}`,
  entities: entityRules,
  writeInList: writeArrayInList,
  script: { backslashCommands: true },
});
