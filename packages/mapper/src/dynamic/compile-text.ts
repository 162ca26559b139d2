import { expressionEnd, type StatementCompiler, syntaxError, type Template } from "@quern/core";

const WORD = String.raw`[\p{L}_][\p{L}\p{M}\p{N}_]*`;
const IN_QUOTES = String.raw`[\p{L}\p{M}\p{N}_ -]+`;
const NAME = `(?:${WORD}|\`${IN_QUOTES}\`|"${IN_QUOTES}"|\\[${IN_QUOTES}\\])`;
const COLUMN = String.raw`${NAME}(?:\.${NAME})*`;
const OPERATOR = String.raw`\s*(?:<>|[!<>]?=|[<>])|\s+(?:(?:not\s+)?(?:i?like|in|between)|is\s+(?:not\s+)?null)`;
const CONDITION = new RegExp(String.raw`^(?:${COLUMN}|(?:upper|lower)\(${COLUMN}\))(?:${OPERATOR})$`, "iu");
const SORTED = new RegExp(String.raw`^${COLUMN}(?:\s+(?:asc|desc))?(?:\s+nulls\s+(?:first|last))?$`, "iu");
/** Nothing, or the end of a table's name such as `2024_01`. */
const SUFFIX = /^\w*$/;
const HARMLESS_LITERAL = /^'[\w :.+-]*'$/;
const TYPE_BEFORE_LITERAL = /\b(?:interval|date|time|timestamp|timestamptz)\s*$/i;
const LEGACY_TYPE = /^#\{\s*([\w.]+)\s*:\s*([A-Z_]+)\s*(?=[,}])/;
/** As in `#{list[${index}].name}`. */
const NESTED_INDEX = /\[\$\{([^{}]*)\}\]/g;

/** Compiles a piece of a file's text, in which `${…}` may do more than it may elsewhere. */
export function compileText(written: string, compiler: StatementCompiler, fragment: boolean): Template {
  const { text, typedLiteral } = rewrite(written, compiler);
  const allowText = (value: string): boolean =>
    SUFFIX.test(value) ||
    (compiler.dialect.sql !== undefined &&
      (CONDITION.test(value.trim()) ||
        value.split(",").every((item) => SORTED.test(item.trim())) ||
        (typedLiteral && HARMLESS_LITERAL.test(value))));
  const template = compiler.compile(text, { joinLines: true, fragment, allowText });
  return template.usesNames || template.usage.operatorCount > 0 ? template.forNames : template;
}

/** Turns each quoted text that has a `${…}` in it into one expression. */
function rewrite(written: string, compiler: StatementCompiler): { text: string; typedLiteral: boolean } {
  const { lexicon, dialect } = compiler;
  const nameQuotes = dialect.sql === undefined ? "" : `\`[${dialect.sql.quoteName("a")[0]}`;
  let text = "";
  let typedLiteral = false;
  for (let at = 0, end = 0; at < written.length; at = end) {
    const char = written[at] as string;
    if ("#$".includes(char) && written[at + 1] === "{") {
      end = expressionEnd(written, at + 2, "}") + 1 || written.length;
      text += written.slice(at, end).replace(LEGACY_TYPE, "#{$1, jdbcType=$2").replace(NESTED_INDEX, "[$1]");
      continue;
    }
    const skipped = lexicon.skip(written, at);
    end = skipped === -1 ? written.length : Math.max(skipped, at + 1);
    const token = written.slice(at, end);
    if (skipped === -1 || !token.includes("${") || "-/#".includes(char)) {
      text += token;
      continue;
    }
    const prefix = dialect.sql === undefined ? "" : (/[\w&]*$/.exec(text.slice(-20))?.[0] ?? "");
    const escapes = token.includes("\\") && (dialect.sql === undefined || lexicon.skip("'\\'", 0) === -1);
    if (escapes || char === "$" || /^(?:[ebx]|u&|_\w+)$/i.test(prefix))
      throw syntaxError("this string has escapes as well as ${…}; make its value with <bind>", written, at);
    // `interval '1 day'` takes no parameter in place of its text.
    const typed = char === "'" && dialect.sql !== undefined && TYPE_BEFORE_LITERAL.test(text.slice(-40));
    typedLiteral ||= typed;
    if (typed || nameQuotes.includes(char)) text += `\${${joining(token)}}`;
    else {
      if (/^n$/i.test(prefix)) text = text.slice(0, -1);
      text += `#{${joining(token.slice(1, -1), char)}}`;
    }
  }
  return { text, typedLiteral };
}

/** The expression for `a${x}b`, in which a doubled `quote` stands for one. */
function joining(text: string, quote?: string): string {
  const parts = text.split(/\$\{([^{}]*)\}/).map((part, index) => {
    if (index % 2 === 1) return `(${part})`;
    const plain = quote === undefined ? part : part.replaceAll(quote + quote, quote);
    return `'${plain.replace(/['\\]/g, "\\$&")}'`;
  });
  return parts.join(" + ");
}
