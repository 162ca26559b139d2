import type { Command, SqlRules } from "../driver/dialect.ts";
import { ParameterError } from "../errors/errors.ts";
import type { Executor } from "../execution/executor.ts";
import { splitStatements } from "../sql/statement-boundary.ts";
import type { Token } from "../sql/tokens.ts";
import { Value } from "../statement/pieces.ts";
import type { Statement } from "../statement/sql.ts";
import type { StatementCompiler } from "../statement/statement-compiler.ts";
import { toInt } from "../values/conversions.ts";
import { checkPage, type PageRequest, type PageResult, pageResult, totalIfLast } from "./page.ts";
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
      const known = counted ? totalIfLast(length, offset, size) : offset + length;
      if (known !== undefined) return [rows, known] as const;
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
  const [statement = [], ...others] = splitStatements(tokens);
  const query = unwrapped(statement);
  if (others.length > 0 || !QUERY_STARTS.has(query.find((token) => token.word !== "")?.word ?? "")) {
    throw new ParameterError("queryForPage takes one select");
  }
  const { order, skips, limits, lock } = clausesOf(query);
  const limited = skips || limits;
  const body = trimmed(query.slice(0, lock));
  // In a subquery MariaDB ignores an offset that has no limit, and the order with it.
  if (skips && !limits) body.push(text(` fetch first ${Number.MAX_SAFE_INTEGER} rows only`));
  const locking = [text(" "), ...query.slice(lock)];
  const rows = limited ? [text("select * from ("), ...body, ...trimmed(locking), text(") quern_page")] : [...body];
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

/** Where the query's own `order by` and locking clause start, or its length, and whether it skips or limits rows itself. */
function clausesOf(query: readonly Token[]): { order: number; lock: number; skips: boolean; limits: boolean } {
  const found = { order: query.length, lock: query.length, skips: false, limits: false };
  const words = query.flatMap(({ word }, at) => (word === "" ? [] : [{ word, at }]));
  let depth = 0;
  words.forEach(({ word, at }, index) => {
    if (word === "(") depth++;
    else if (word === ")") depth--;
    if (depth > 0 || words[index - 1]?.word === ".") return;
    const next = words[index + 1]?.word ?? "";
    if (word === "order" && next === "by") found.order = at;
    else if (LOCKS.has(`${word} ${next}`)) found.lock = Math.min(found.lock, at);
    else if (word === "limit" || word === "offset")
      found[word === "limit" ? "limits" : "skips"] ||= /^[\d?(-]|^all$/.test(next);
    else if (word === "fetch") found.limits ||= next === "first" || next === "next";
  });
  return found;
}

/** Without parentheses around all of it, inside which its clauses would not be seen. */
function unwrapped(tokens: readonly Token[]): Token[] {
  const query = trimmed(tokens);
  const start = query.findIndex((token) => token.word !== "");
  let depth = 0;
  const end = query.findIndex(({ word }, at) => {
    depth += word === "(" ? 1 : word === ")" ? -1 : 0;
    return at >= start && depth === 0;
  });
  return end > start && end === query.length - 1 ? unwrapped(query.slice(start + 1, end)) : query;
}

/** Without the comments at its end, which would swallow what is added. */
function trimmed(tokens: readonly Token[]): Token[] {
  return tokens.slice(0, tokens.findLastIndex((token) => token.word !== "") + 1);
}

function text(part: string): Token {
  return { word: "", text: part };
}
