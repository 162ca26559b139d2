import { inListHead, type Node, type Output, type Scope, Text } from "@quern/core";
import { type Content, isElement, optional } from "../files/element.ts";

/** What `<foreach>` and `<trim>` write around their contents. */
export interface Enclosure {
  readonly open: Node;
  readonly close: Node;
  /** What follows the `)` that `close` starts with, if it does. */
  readonly afterParenthesis: Node | undefined;
}

export const SPACE = new Text(" ");

/** How far back the `in` and the columns before it are looked for. */
const LOOK_BACK = 32;

/**
 * If the enclosure is the parentheses of an `in`, writes the dialect's list of nothing. The `in` may have come from
 * anywhere, such as the `${criterion.condition}` of a generated file, so it is found in what has been written.
 */
export function writeEmptyInList(out: Output, scope: Scope, { open, afterParenthesis }: Enclosure): boolean {
  const { pieces } = out;
  const { dialect, lexicon } = out.compiler;
  if (afterParenthesis === undefined || dialect.sql === undefined) return false;
  const start = pieces.length;
  open.write(out, scope);
  const recent = pieces.slice(-LOOK_BACK);
  const texts = recent.slice(recent.findLastIndex((piece) => !(piece instanceof Text)) + 1);
  const head = inListHead(texts.map(({ text }) => text).join(""), lexicon, true);
  if (head === undefined) {
    pieces.length = start;
    return false;
  }
  // The pieces keep their places, since the enclosing elements count them.
  for (let at = pieces.length - 1, left = head.text.length; left > 0; at--) {
    const { text } = pieces[at] as Text;
    pieces[at] = left < text.length ? new Text(text.slice(0, -left)) : SPACE;
    left -= text.length;
  }
  dialect.sql.writeInList(out, { members: [], negated: head.negated, width: head.width });
  afterParenthesis.write(out, scope);
  return true;
}

/** Gives the parentheses of `in (<foreach>…</foreach>)` to the element, which must replace both when it is empty. */
export function withOwnParentheses(contents: readonly Content[]): Content[] {
  const result = [...contents];
  for (let at = 1; at < result.length - 1; at++) {
    const [before, element, after] = result.slice(at - 1, at + 2) as [Content, Content, Content];
    if (isElement(before) || !isElement(element) || isElement(after) || element.name !== "foreach") continue;
    const head = before.text.trimEnd();
    const bare = optional(element, "open") === undefined && optional(element, "close") === undefined;
    if (!bare || !/\bin\s*\($/i.test(head.slice(-200)) || !after.text.trimStart().startsWith(")")) continue;
    result[at - 1] = { ...before, text: head.slice(0, -1) };
    result[at] = { ...element, attributes: { ...element.attributes, open: "(", close: ")" } };
    result[at + 1] = { ...after, text: after.text.replace(")", " ") };
  }
  return result;
}
