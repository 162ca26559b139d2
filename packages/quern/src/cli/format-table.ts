import { escaped, toCell } from "./printable.ts";

const WIDE =
  /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\p{Emoji_Presentation}\u3000-\u303f\uff01-\uff60]/gu;
/** One long value must not pad every other row to its length. */
const MOST_PADDING = 80;

export function formatTable(columns: readonly string[], rows: readonly (readonly unknown[])[]): string {
  const header = columns.map(escaped);
  const body = rows.map((row) => row.map(toCell));
  const widths = header.map((name, index) =>
    Math.min(
      MOST_PADDING,
      body.reduce((most, row) => Math.max(most, widthOf(row[index] as string)), widthOf(name)),
    ),
  );
  const line = (cells: readonly string[]): string =>
    cells
      .map((cell, index) =>
        index === cells.length - 1 ? cell : cell + " ".repeat(Math.max(0, (widths[index] as number) - widthOf(cell))),
      )
      .join(" | ");
  const rule = widths.map((width) => "-".repeat(width)).join("-+-");
  return [line(header), rule, ...body.map(line), `(${counted(rows.length, "row")})`].join("\n");
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

function widthOf(text: string): number {
  return [...text.replace(/\p{Mn}/gu, "")].length + (text.match(WIDE)?.length ?? 0);
}
