import {
  type Lexicon,
  ParameterError,
  type Phrase,
  type Statement,
  type StatementCompiler,
  type Token,
  Value,
} from "@quern/core";

/** A user's SQL with its values bound. What it has in braces, such as `{author.name}`, is still to be resolved. */
export type Fragment = readonly (string | Value | { readonly reference: string })[];

const REFERENCE = /\{\s*([\p{L}_$][\p{L}\p{M}\p{N}_$.]*)\s*\}/uy;

export function bindFragment(compiler: StatementCompiler, sql: Statement, args: unknown): Fragment {
  return fromTokens(compiler.bindTokens(sql, args), compiler.lexicon);
}

/** The fragment of a condition. It is empty if it was made of rules that all dropped out. */
export function bindCondition(compiler: StatementCompiler, sql: Statement, args: unknown): Fragment {
  if (typeof sql !== "string" || !sql.includes("@{")) return bindFragment(compiler, sql, args);
  // Rules choose their conjunction by the clause that they find themselves in.
  const tokens = compiler.bindTokens(`select 1 where ${sql}`, args);
  const start = tokens.findIndex(({ word }) => word === "where");
  return start === -1 ? [] : fromTokens(tokens.slice(start + 1), compiler.lexicon);
}

export function resolveFragment(fragment: Fragment, resolve: (reference: string) => Phrase): Phrase[] {
  return fragment.map((part) => (typeof part === "object" && "reference" in part ? resolve(part.reference) : part));
}

function fromTokens(tokens: readonly Token[], lexicon: Lexicon): Fragment {
  checkBalance(tokens);
  const parts: Fragment[number][] = [];
  let text = "";
  // A comment at the end would swallow what follows the fragment.
  for (const token of tokens.slice(0, tokens.findLastIndex(({ word }) => word !== "") + 1)) {
    if (token instanceof Value) {
      parts.push(...splitAtReferences(text, lexicon), token);
      text = "";
    } else text += token.text;
  }
  return text === "" ? parts : [...parts, ...splitAtReferences(text, lexicon)];
}

/** A fragment is put in parentheses, and must not get out of them. */
function checkBalance(tokens: readonly Token[]): void {
  let depth = 0;
  for (const { word } of tokens) {
    if (word === "(") depth++;
    else if (word === ")" && --depth < 0) throw new ParameterError('the SQL fragment has a ")" that closes nothing');
  }
  if (depth > 0) throw new ParameterError('the SQL fragment has a "(" that is never closed');
}

function splitAtReferences(text: string, lexicon: Lexicon): Fragment {
  if (!text.includes("{")) return [text];
  const parts: Fragment[number][] = [];
  let from = 0;
  for (let at = 0; at < text.length; ) {
    REFERENCE.lastIndex = at;
    const reference = text[at] === "{" ? REFERENCE.exec(text)?.[1] : undefined;
    if (reference === undefined) at = Math.max(lexicon.skip(text, at), at + 1);
    else {
      parts.push(text.slice(from, at), { reference });
      at = from = REFERENCE.lastIndex;
    }
  }
  return [...parts, text.slice(from)];
}
