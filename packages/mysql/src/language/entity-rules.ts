import type { ColumnKind, ColumnType, EntityRules, Phrase } from "@quern/core";

const TYPE_NAMES: Partial<Record<ColumnKind, string>> = {
  timestamp: "datetime(3)",
  uuid: "char(36)",
  jsonb: "json",
  array: "json",
};

export const entityRules: EntityRules = {
  snapshot: { isolation: "REPEATABLE_READ", readOnly: false },
  lock: () => " for update",
  order(term, direction, nulls) {
    const natural = (direction === "asc") === (nulls === "first");
    return [natural ? "" : ["(", term, `) is ${nulls === "first" ? "not " : ""}null, `], term, ` ${direction}`];
  },
  like(text, pattern, ignoreCase) {
    // Whether a backslash escapes depends on the SQL mode.
    const value = pattern.replace(/\\(.)|!/gsu, (_, escaped = "!") => `!${escaped}`);
    if (!ignoreCase) return [text, " like ", { value }, " escape '!'"];
    // The usual collations would ignore accents as well.
    return ["lower(convert(", text, " using utf8mb4)) collate utf8mb4_bin like lower(", { value }, ") escape '!'"];
  },
  // MySQL takes text that meets JSON for a JSON string. MariaDB's JSON is text, and it skips these comments.
  json: (value) => ["/*!80000 cast( */ ", value, " /*!80000 as json) */"],
  datePart(part, timestamp, offset) {
    const local: Phrase = ["date_add(", timestamp, ", interval (", offset, ") second)"];
    return part === "dayOfWeek" ? ["(dayofweek(", local, ") - 1)"] : [`${part}(`, local, ")"];
  },
  someMember(array, { element = { kind: "text" } }, alias, test) {
    const type =
      element.kind === "text" ? "longtext character set utf8mb4 collate utf8mb4_bin" : typeName(element, false);
    const members: Phrase = ["json_table(", array, `, '$[*]' columns (v ${type} path '$')) ${alias}`];
    // As `exists`, MariaDB may turn this into a join and lose the reference to the outer row. MySQL 8 loses it in
    // a derived table, unless the condition names the array too.
    return ["(select count(*) from ", members, " where ", array, " is not null and ", test(`${alias}.v`), ") > 0"];
  },
  text: (value) => value,
  isText: (value) => ["charset(", value, ") <> 'binary'"],
  number: (value) => (typeof value === "string" ? exactly({ value }) : { value }),
  roundDown(value, width) {
    // A quotient would be rounded, and may then land on the next multiple.
    const step = exactly({ value: String(width) });
    return ["(", exactly(value), " - mod(mod(", exactly(value), ", ", step, ") + ", step, ", ", step, "))"];
  },
  // There is no `ignoreDuplicates`, because `insert ignore` also hides bad values and broken foreign keys.
  insert: {
    defaultValue: "default",
    defaultRow: " () values ()",
    updateDuplicates(key, assignments) {
      // The clause also fires for any other unique index. The subquery then fails, before another row is overwritten.
      const same = key.map((column) => `${column} = values(${column})`).join(" and ");
      const guard = `${key[0]} = if(${same}, ${key[0]}, (select ${key[0]} union all select ${key[0]}))`;
      return ` on duplicate key update ${guard}, ${assignments.join(", ")}`;
    },
    otherDuplicateCode: "ER_SUBQUERY_NO_1_ROW",
    incoming: (column) => `values(${column})`,
    nextValues: (sequence, count) => [
      [`select nextval(${sequence}) from json_table(`, { value: JSON.stringify(Array(count).fill(0)) }],
      ", '$[*]' columns (n for ordinality)) quern_rows",
    ],
  },
  schema: {
    typeName,
    generatedKey: (type) => `${type} auto_increment`,
    indexesForeignKeys: true,
    columnsOf: ({ name, schema }) => [
      "select column_name from information_schema.columns where table_schema = ",
      [schema === undefined ? "database()" : { value: schema }, " and table_name = ", { value: name }],
    ],
  },
};

function exactly(number: Phrase): Phrase {
  return ["cast(", number, " as decimal(60, 25))"];
}

function typeName({ kind, size, scale }: ColumnType, indexed: boolean): string {
  if (kind === "decimal") return size === undefined ? "decimal(65, 30)" : `decimal(${size}, ${scale ?? 0})`;
  if (kind === "binary") return indexed ? "varbinary(255)" : "longblob";
  if (kind !== "text") return TYPE_NAMES[kind] ?? kind;
  return `${size === undefined && !indexed ? "longtext" : `varchar(${size ?? 255})`} character set utf8mb4`;
}
