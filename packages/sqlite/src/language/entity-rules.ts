import type { ColumnKind, EntityRules, Phrase } from "@quern/core";

// A name with "text" in it keeps SQLite from turning what looks like a number into a float.
const TYPE_NAMES: Partial<Record<ColumnKind, string>> = {
  double: "real",
  decimal: "text",
  time: "text",
  uuid: "text",
  binary: "blob",
  json: "json text",
  jsonb: "json text",
  array: "json text",
};
const FORMATS = { year: "Y", quarter: "m", month: "m", day: "d", dayOfWeek: "w", hour: "H", minute: "M", second: "S" };

export const entityRules: EntityRules = {
  // Any other transaction would take the write lock.
  snapshot: { isolation: "SERIALIZABLE", readOnly: true },
  // A transaction has the whole database locked already.
  lock: () => "",
  order: (term, direction, nulls) => [term, ` ${direction} nulls ${nulls}`],
  like: (text, value, ignoreCase) =>
    ignoreCase ? [text, " glob ", { value: globOfAnyCase(value) }] : [text, " like ", { value }, " escape '\\'"],
  decimal: (column) => ["cast(", column, " as numeric)"],
  withScale: (value, scale) => [
    `(select case typeof(v) when 'real' then printf('%.${scale}f', round(v, ${scale}))`,
    [` when 'integer' then v || '${scale === 0 ? "" : ".".padEnd(scale + 1, "0")}' else v end`],
    [" from (select ", value, " as v))"],
  ],
  datePart(part, timestamp, offset) {
    const number: Phrase = [
      `cast(strftime('%${FORMATS[part]}', `,
      timestamp,
      ", (",
      offset,
      ") || ' seconds') as integer)",
    ];
    return part === "quarter" ? ["((", number, " + 2) / 3)"] : number;
  },
  someMember: (array, _type, alias, test) => [
    ["exists (select 1 from json_each(", array, `) ${alias}`],
    [" where ", test(`${alias}.value`), ")"],
  ],
  text: (value) => value,
  // Dates are stored as text, and only their form tells them apart.
  isText: (value) => ["(typeof(", value, ") = 'text' and date(", value, ") is not substr(", value, ", 1, 10))"],
  number: (value) => (typeof value === "string" ? ["cast(", { value }, " as numeric)"] : { value }),
  roundDown(value, width) {
    const step = { value: width };
    // In floats, 0.3 / 0.1 falls just short of 3.
    const real: Phrase = ["round(floor(round(", value, " * 1.0 / ", step, ", 10)) * ", step, ", 10)"];
    if (!Number.isInteger(width)) return real;
    const whole: Phrase = [value, " - (", value, " % ", step, " + ", step, ") % ", step];
    return ["(case typeof(", value, ") when 'integer' then ", whole, " else ", real, " end)"];
  },
  insert: {
    defaultRow: " default values",
    returning: (column) => ` returning ${column}`,
    ignoreDuplicates: " on conflict do nothing",
    updateDuplicates: (key, assignments) => ` on conflict (${key.join(", ")}) do update set ${assignments.join(", ")}`,
    incoming: (column) => `excluded.${column}`,
  },
  schema: {
    typeName: ({ kind }) => TYPE_NAMES[kind] ?? kind,
    generatedKey: () => "integer",
    inlineForeignKeys: true,
    schemaOnIndex: true,
    columnsOf: ({ name, schema }) => [
      ["select name from pragma_table_xinfo(", { value: name }],
      [schema === undefined ? "" : [", ", { value: schema }], ")"],
    ],
  },
};

/** `like` and `lower` know the cases of ASCII letters only, so each letter becomes a class of its cases. */
function globOfAnyCase(pattern: string): string {
  return pattern.replace(/\\?(.)/gsu, (whole, char: string) => {
    if (whole === "%") return "*";
    if (whole === "_") return "?";
    const cases = new Set([char, char.toLowerCase(), char.toUpperCase()].filter((form) => [...form].length === 1));
    return cases.size > 1 || "*?[".includes(char) ? `[${[...cases].join("")}]` : char;
  });
}
