import type { Command } from "../driver/dialect.ts";
import { atEntry } from "../errors/annotate.ts";
import { describe } from "../errors/describe.ts";
import { ParameterError } from "../errors/errors.ts";
import { checkCommand, type Executor, type Job } from "../execution/executor.ts";
import type { Statement } from "../statement/sql.ts";

export function executeBatch(outer: Executor, statement: Statement, argsList: Iterable<unknown>): Promise<number[]> {
  return outer.compound(statement, async (executor) => {
    if (typeof argsList !== "object" || argsList === null || !(Symbol.iterator in argsList)) {
      throw new ParameterError(`executeBatch takes a list with the arguments of each run, not ${describe(argsList)}`);
    }
    const entries = [...argsList];
    if (entries.length === 0) return [];
    const { engine, settings } = executor;
    // Every entry is bound before any is sent.
    const bind = executor.bindFor(statement, (compiler) =>
      entries.map((args, index) => {
        try {
          return compiler.bind(statement, args, settings.allowEmptyWhere);
        } catch (error) {
          throw atEntry(error, index, error instanceof ParameterError);
        }
      }),
    );

    const job: Job<number[]> = (connection, place, signal) => {
      const commands = bind(connection);
      for (const command of commands) checkCommand(place, command);
      const options = { want: "count", suspended: place.suspended } as const;
      const run = async (): Promise<number[]> => {
        if (connection.batch !== undefined) {
          return connection
            .batch(commands, options)
            .catch((error: unknown) => Promise.reject(atEntry(error, 0, false)));
        }
        const counts: number[] = [];
        for (const command of commands) {
          signal?.throwIfAborted();
          const result = await connection
            .run(command, options)
            .catch((error: unknown) => Promise.reject(atEntry(error, counts.length, true)));
          counts.push(result.count);
        }
        return counts;
      };
      return engine.events.observe(commands[0] as Command, run, (counts) =>
        counts.reduce((sum, count) => sum + count, 0),
      );
    };
    const atomic = engine.driver.atomicBatch && executor.place().frame === undefined;
    return atomic ? await executor.withConnection(job) : await executor.atomically(() => executor.withConnection(job));
  });
}
