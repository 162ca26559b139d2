import {
  type BoundValue,
  type Command,
  type CommandWriter,
  type Phrase,
  type Sql,
  type StatementCompiler,
  Value,
  WrittenSql,
} from "@quern/core";

export function bound(value: BoundValue): Phrase {
  return { value };
}

export function joined(items: readonly Phrase[], separator = ", "): Phrase {
  const phrase: Phrase[] = [];
  for (const item of items) {
    if (phrase.length > 0) phrase.push(separator);
    phrase.push(item);
  }
  return phrase;
}

/** A clause, or nothing if it has no items. */
export function clause(keyword: string, items: readonly Phrase[], separator = ", "): Phrase {
  return items.length === 0 ? "" : [` ${keyword} `, joined(items, separator)];
}

/** `a = x and b = y`. */
export function equal(left: readonly Phrase[], right: readonly Phrase[]): Phrase {
  return joined(
    left.map((item, at) => [item, " = ", right[at] as Phrase]),
    " and ",
  );
}

/** What one of the dialect's writing methods writes. */
export function written(write: (out: CommandWriter) => void): Phrase {
  const phrase: Phrase[] = [];
  write({ text: (text) => phrase.push(text), bound: (value) => phrase.push({ value }) });
  return phrase;
}

/** The command for a phrase. Its plan comes from the compiler's cache, and its text is never parsed. */
export function toCommand(phrase: Phrase, compiler: StatementCompiler): Command {
  const items: (Value | { word: string; text: string })[] = [];
  let text = "";
  write(phrase, {
    text(part) {
      text += part;
    },
    bound(value) {
      items.push({ word: "", text }, new Value(value));
      text = "";
    },
  });
  items.push({ word: "", text });
  return compiler.command(items);
}

export function toStatement(phrase: Phrase): Sql {
  return new WrittenSql((out) => write(phrase, out));
}

function write(phrase: Phrase, out: CommandWriter): void {
  if (typeof phrase === "string") out.text(phrase);
  else if (Array.isArray(phrase)) for (let at = 0; at < phrase.length; at++) write(phrase[at], out);
  else out.bound((phrase as { value: BoundValue }).value);
}
