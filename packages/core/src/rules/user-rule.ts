import { ParameterError } from "../errors/errors.ts";
import { SequenceNode } from "../statement/nodes.ts";
import type { Node } from "../statement/output.ts";
import { Marker } from "../statement/pieces.ts";
import { Sql, WrittenSql } from "../statement/sql.ts";
import { plainValue } from "../values/sql-arg.ts";
import type { RuleReader } from "./rule-reader.ts";

/** A rule of your own, written `@{name, value, …, text}` and registered in the data source's `rules`. */
export interface Rule {
  /** How many expressions come before the text. Default 0. */
  readonly values?: number;
  /**
   * Called on every run of the statement. An absent value is null. `text` is the rest of the rule with its parameters
   * still to be bound, and may be empty. Returning nothing drops the rule, as a condition that dropped out.
   */
  render(values: readonly unknown[], text: Sql): Sql | null | undefined;
}

export function readUserRule(reader: RuleReader, rule: Rule): Node {
  const sources = Array.from({ length: rule.values ?? 0 }, (_, index) => reader.argument(`value ${index + 1}`).source);
  const body = reader.hasMore ? reader.body() : new SequenceNode([]);
  const { name } = reader;
  return {
    write(out, scope) {
      const values = sources.map((source) => plainValue(source(scope, true)) ?? null);
      const fragment = rule.render(values, new WrittenSql((target) => body.write(target, scope)));
      if (fragment instanceof Sql) out.fragment(fragment, scope);
      else if (fragment === null || fragment === undefined) out.pieces.push(Marker.noFilter);
      else throw new ParameterError(`the rule "${name}" must return sql\`…\`, raw(…) or nothing`);
    },
  };
}
