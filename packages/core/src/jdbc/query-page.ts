import type { Command, SqlRules } from "../driver/dialect.ts";
import { ParameterError } from "../errors/errors.ts";
import type { Executor } from "../execution/executor.ts";
import { splitStatements } from "../sql/statement-boundary.ts";
import type { Token } from "../sql/tokens.ts";
import { Value } from "../statement/pieces.ts";
import type { Statement } from "../statement/sql.ts";
import type { StatementCompiler } from "../statement/statement-compiler.ts";
import { toInt } from "../values/conversions.ts";
import { checkPage, type PageRequest, type PageResult, pageResult } from "./page.ts";
import { sqlRules } from "./sql-rules.ts";

const QUERY_STARTS = new Set(["select", "with", "values", "table", "("]);
const LOCKS = new Set(["for update", "for share", "for no", "for key", "lock in"]);

/** One page of a select. With `counted` false, `totalCount` is not asked for, and is only a lower bound. */
export function queryPage(
  outer: Executor,
  statement: Statement,
  type: object | undefined,
  args: unknown,
  request: PageRequest,
  counted = true,
): Promise<PageResult<unknown>> {
  return outer.compound(statement, async (executor) => {
    const rules = sqlRules(executor, "queryForPage", "ask the command for a range");
    const offset = checkPage(request);
    const { size } = request;
    const { reader } = executor.engine;
    const bind = executor.bindFor(statement, (compiler) =>
      pageCommands(compiler, rules, compiler.bindTokens(statement, args), size, offset),
    );
    const [result, total] = await executor.withConnection(async (connection, place, signal) => {
      const commands = bind(connection);
      const rows = await executor.runOn(connection, place, commands.rows, "rows");
      const { length } = rows.rows;
      // A page that is not full is the last, and tells the total by itself.
      if (!counted || (length < size && (length > 0 || offset === 0))) return [rows, offset + length] as const;
      signal?.throwIfAborted();
      return [
        rows,
        reader.scalar(await executor.runOn(connection, place, commands.count, "rows"), toInt) as number,
      ] as const;
    });
    return pageResult(await reader.list(result, type), total, request);
  });
}

function pageCommands(
  compiler: StatementCompiler,
  rules: SqlRules,
  tokens: Token[],
  size: number,
  offset: number,
): Record<"rows" | "count", Command> {
  const [query = [], ...others] = splitStatements(tokens);
  if (others.length > 0 || !QUERY_STARTS.has(query.find((token) => token.word !== "")?.word ?? "")) {
    throw new ParameterError("queryForPage takes one select");
  }
  const { order, limited, lock } = clausesOf(query);
  const body = trimmed(query.slice(0, lock));
  const locking = [text(" "), ...query.slice(lock)];
  const rows = limited ? [text("select * from ("), ...trimmed(query), text(") quern_page")] : [...body];
  rules.writeLimit(
    { text: (part) => rows.push(text(part)), bound: (value) => rows.push(new Value(value)) },
    size,
    offset,
  );
  const counted = limited ? body : trimmed(body.slice(0, order));
  return {
    rows: compiler.command(limited || lock === query.length ? rows : [...rows, ...locking]),
    count: compiler.command([text("select count(*) from ("), ...counted, text(") quern_count")]),
  };
}

/** Where the query's own `order by` and locking clause start, or its length, and whether it limits itself. */
function clausesOf(query: readonly Token[]): { order: number; lock: number; limited: boolean } {
  const found = { order: query.length, lock: query.length, limited: false };
  const words = query.flatMap(({ word }, at) => (word === "" ? [] : [{ word, at }]));
  let depth = 0;
  words.forEach(({ word, at }, index) => {
    if (word === "(") depth++;
    else if (word === ")") depth--;
    if (depth > 0 || words[index - 1]?.word === ".") return;
    const next = words[index + 1]?.word ?? "";
    if (word === "order" && next === "by") found.order = at;
    else if (LOCKS.has(`${word} ${next}`)) found.lock = Math.min(found.lock, at);
    else if (word === "limit" || word === "offset") found.limited ||= /^[\d?(-]|^all$/.test(next);
    else if (word === "fetch") found.limited ||= next === "first" || next === "next";
  });
  return found;
}

/** Without the comments at its end, which would swallow what is added. */
function trimmed(tokens: readonly Token[]): Token[] {
  return tokens.slice(0, tokens.findLastIndex((token) => token.word !== "") + 1);
}

function text(part: string): Token {
  return { word: "", text: part };
}
