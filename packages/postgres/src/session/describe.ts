import { type Command, ParameterError } from "@quern/core";
import { translateError } from "../errors/translate-error.ts";
import { tupleProbe } from "../sql/in-list.ts";
import { isNullTest } from "../sql/null-test.ts";
import { wordsOf } from "../sql/postgres-lexicon.ts";
import { naturalOid } from "../values/encode.ts";
import { Oid } from "../values/sql-type.ts";
import { plainStep, type Reply } from "../wire/exchange.ts";
import type { Session } from "./session.ts";
import type { Description } from "./statement.ts";
import type { TypeCatalog } from "./type-catalog.ts";

const INDETERMINATE_TYPE = "42P18";
const TYPE_MISMATCH = "42804";
const SAVEPOINT = plainStep("savepoint quern_describe");
const RELEASE = plainStep("release quern_describe");
const UNDO = plainStep("rollback to quern_describe");

type Guess = [index: number, oid: number];

/** Parses a command under `name`, and learns the types of its values and columns. It does not run it. */
export async function describe(
  session: Session,
  catalog: TypeCatalog,
  command: Command,
  name = "",
  retired: readonly string[] = [],
): Promise<Description> {
  const { text, values, parts } = command;
  const declared: number[] = values.map(() => 0);
  const untyped: number[] = [];

  async function parse(name: string, text: string): Promise<Reply> {
    const step = { name, text, types: declared };
    // A value without a type is found out by an error, which must not doom the transaction.
    const guarded = values.length > 0 && session.transaction === "open";
    for (;;) {
      const { error, replies } = await session.send(guarded ? [SAVEPOINT, step, RELEASE] : [step], false, retired);
      if (!error) return replies[guarded ? 1 : 0] as Reply;
      const index = error.code === INDETERMINATE_TYPE ? Number(/\$(\d+)/.exec(error.message)?.[1]) - 1 : -1;
      const guesses: Guess[] =
        error.code === TYPE_MISMATCH
          ? caseResults(command, Number(error.position))
          : [[index, naturalOid(values[index])]];
      const fresh = guesses.filter(([at]) => declared[at] === 0 && !untyped.includes(at));
      if (fresh.length === 0) throw translateError(error, text);
      if (guarded) await session.execute(UNDO, RELEASE);
      for (const [at, oid] of fresh) {
        declared[at] = oid;
        untyped.push(at);
      }
    }
  }

  const probe = tupleProbe(text);
  if (probe) {
    const { parameterTypes = [] } = await parse("", probe.text);
    for (const index of probe.indexes) declared[index] = (await catalog.typeOf(parameterTypes[index] ?? 0)).arrayOid;
  }
  const { parameterTypes: oids = [], fields = [] } = await parse(name, text);
  if (oids.length > values.length) {
    throw new ParameterError(`the statement has $${oids.length} in it, and no value for that; write ? or :name`);
  }
  const types = await catalog.typesOf(oids);
  const parameters = types.map((type, index) => (isNullTest(index, parts) ? undefined : type));
  return { name, text, oids, parameters, untyped, shape: await catalog.shapeOf(fields) };
}

/**
 * A `case` whose results are all parameters is text to the server, so their values must say what they are. Only the
 * one at the error's `position` is typed so: in another, "007" may well be meant as text.
 */
function caseResults({ text, values }: Command, position: number): Guess[] {
  const words = wordsOf([...text].slice(position - 1).join(""));
  const guesses: Guess[] = [];
  for (let at = 1, depth = Number(words[0] === "case"); depth > 0 && at < words.length; at++) {
    const word = words[at] as string;
    depth += word === "case" ? 1 : word === "end" ? -1 : 0;
    if (depth > 1 || !/^\$\d+$/.test(word) || (words[at - 1] !== "then" && words[at - 1] !== "else")) continue;
    const index = Number(word.slice(1)) - 1;
    const value = values[index];
    const oid = typeof value === "string" && /^-?\d+(?:\.\d+)?$/.test(value) ? Oid.numeric : naturalOid(value);
    guesses.push([index, oid === Oid.text ? 0 : oid]);
  }
  return guesses;
}
