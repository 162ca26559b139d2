import { OutParameter } from "../driver/bound-value.ts";
import type { Command } from "../driver/dialect.ts";
import type { CallOutcome, Result } from "../driver/result.ts";
import { ParameterError, UnsupportedOperationError } from "../errors/errors.ts";
import { checkCommand, type Executor, rowCount } from "../execution/executor.ts";
import { splitStatements } from "../sql/statement-boundary.ts";
import type { Token } from "../sql/tokens.ts";
import type { Statement } from "../statement/sql.ts";
import { sqlRules } from "./sql-rules.ts";

/** Runs the statements in order on one connection, stopping at the first that fails. All are bound before any is sent. */
export function executeAll(outer: Executor, statement: Statement, args: unknown): Promise<Result[]> {
  return outer.compound(statement, async (executor) => {
    const { dialect, events } = executor.engine;
    const { allowEmptyWhere } = executor.settings;
    let blocking: Command | undefined;
    const bind = executor.bindFor(statement, (compiler) => {
      const commands =
        dialect.sql === undefined
          ? [compiler.bind(statement, args)]
          : splitStatements(compiler.bindTokens(statement, args, allowEmptyWhere)).map((tokens) =>
              compiler.command(tokens),
            );
      blocking = commands.find((command) => command.blocking);
      return commands;
    });
    return await executor.withConnection(async (connection, place, signal) => {
      const commands = bind(connection);
      for (const command of commands) checkCommand(place, command);
      const options = { want: "all", suspended: place.suspended } as const;
      const results: Result[] = [];
      for (const command of commands) {
        signal?.throwIfAborted();
        if (place.frame?.transaction.healthy === false) break;
        const run = async (): Promise<Result[]> =>
          connection.runAll?.(command, options) ?? [await connection.run(command, options)];
        try {
          results.push(...(await events.observe(command, run, totalRows)));
        } catch (error) {
          throw executor.annotate(error, command);
        }
      }
      return results;
    }, blocking);
  });
}

export function callProcedure(outer: Executor, statement: Statement, args: unknown): Promise<CallOutcome> {
  return outer.compound(statement, async (executor) => {
    sqlRules(executor, "call", "run EVAL or FCALL as a statement");
    const bind = executor.bindFor(statement, (compiler) => {
      const command = compiler.command(withoutEscape(compiler.bindTokens(statement, args)));
      const names = command.values.flatMap((value) => (value instanceof OutParameter ? [value.name] : []));
      if (new Set(names).size < names.length) throw new ParameterError("two outputs have the same name");
      return command;
    });
    return await executor.withConnection((connection, place) => {
      const call = connection.call?.bind(connection);
      if (call === undefined) throw new UnsupportedOperationError("this database has no stored procedures");
      const command = bind(connection);
      place.check(command);
      const run = (): Promise<CallOutcome> => call(command, { want: "all", suspended: place.suspended });
      return executor.engine.events.observe(command, run, ({ results }) => totalRows(results));
    });
  });
}

/** JDBC writes a call as `{call p(?)}`. */
function withoutEscape(tokens: Token[]): Token[] {
  const first = tokens.findIndex((token) => token.word !== "");
  const last = tokens.findLastIndex((token) => token.word !== "");
  return tokens[first]?.word === "{" && tokens[last]?.word === "}" ? tokens.slice(first + 1, last) : tokens;
}

function totalRows(results: readonly Result[]): number {
  return results.reduce((sum, result) => sum + rowCount(result), 0);
}
