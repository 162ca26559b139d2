import { inspect } from "node:util";

const colors = process.stdout.isTTY;
const format = (value, breakLength) => inspect(value, { colors, depth: 6, breakLength, compact: 4 });

export function heading(text) {
  console.log(`\n${text}\n${"-".repeat(text.length)}`);
}

export function note(text) {
  console.log(`  # ${text}`);
}

/** Each statement as it was sent, with its bound values. */
export function printStatement({ statement, values = [] }) {
  const bound = values.length === 0 ? "" : `   with ${format(values, Number.POSITIVE_INFINITY)}`;
  console.log(`  ${statement.replace(/\s+/g, " ").trim()}${bound}`);
}

export async function show(result) {
  console.log(`    => ${format(await result, 100).replaceAll("\n", "\n       ")}`);
}
