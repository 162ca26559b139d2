import {
  type BoundValue,
  type Command,
  type Dialect,
  Encoded,
  NOTHING,
  ParameterError,
  type Plan,
  syntaxError,
} from "@quern/core";
import { type Call, makeCall } from "../commands/call.ts";
import { type CommandSpec, keyPositions, specOf } from "../commands/command-spec.ts";
import { redact } from "./redact.ts";
import { redisLexicon } from "./redis-lexicon.ts";
import { splitCommands, type WrittenWord } from "./split-commands.ts";
import { joinWords, toWord, type Word } from "./word.ts";

export interface RedisCommand extends Command {
  /** At least one. */
  readonly calls: readonly Call[];
}

/** A literal word, the position of the value that is the word, or the pieces to join. */
type Slot = Word | number | (Word | number)[];

interface CallTemplate {
  readonly slots: readonly Slot[];
  readonly text: string;
  /** Absent where a value gives the command's name. */
  readonly spec: CommandSpec | undefined;
}

export function redisDialect(): Dialect {
  return { lexicon: redisLexicon(), plan, redact };
}

export function callsOf(command: Command): readonly Call[] {
  return (command as RedisCommand).calls;
}

function plan(parts: readonly string[]): Plan {
  const text = parts.join("?");
  const templates = splitCommands(parts).map((words) => templateOf(words, text));
  if (templates.length === 0) throw syntaxError("the statement has no command", text, 0);

  return (values): RedisCommand => {
    const calls = templates.map((template) => bind(template, values));
    const blocking = calls.some((call) => call.blocking);
    if (!values.includes(NOTHING)) return { text, values, parts, blocking, calls };
    return { ...withoutNothing(parts, values), blocking, calls };
  };
}

function templateOf(words: readonly WrittenWord[], text: string): CallTemplate {
  const slots = words.map(({ pieces }): Slot => {
    if (pieces.length === 1) return pieces[0] as Word | number;
    return pieces.some((piece) => typeof piece === "number") ? pieces : joinWords(pieces as Word[]);
  });
  const spec = typeof slots[0] === "string" ? specOf(slots[0]) : undefined;
  return { slots, spec, text: text.slice(words[0]?.start, words.at(-1)?.end) };
}

function bind({ slots, text, spec }: CallTemplate, values: readonly BoundValue[]): Call {
  const words: Word[] = [];
  let emptied = false;
  let documents: Map<number, number> | undefined;

  function wordAt(position: number): Word {
    const value = values[position] as BoundValue;
    if (typeof value === "string") return value;
    if (value === NOTHING) return "";
    if (Array.isArray(value) || (value instanceof Encoded && value.json)) {
      documents ??= new Map();
      documents.set(words.length, position);
    }
    return toWord(value, position);
  }

  for (const slot of slots) {
    if (typeof slot === "number") {
      if (values[slot] === NOTHING) emptied = true;
      else words.push(wordAt(slot));
    } else if (Array.isArray(slot)) {
      words.push(joinWords(slot.map((piece) => (typeof piece === "number" ? wordAt(piece) : piece))));
    } else words.push(slot);
  }
  if (words[0] === undefined) throw new ParameterError("the command is a pairs over nothing, so it has no name");

  const call = makeCall(spec ?? specOf(words[0].toString()), words, text, emptied);
  if (documents !== undefined) refuseAsKeys(call, documents);
  return call;
}

function refuseAsKeys(call: Call, documents: ReadonlyMap<number, number>): void {
  for (const at of keyPositions(call.spec, call.words)) {
    const position = documents.get(at);
    if (position === undefined) continue;
    throw new ParameterError(
      `value ${position + 1} is an object or an array, but ${call.spec.name} needs a key there; ` +
        "pass text, or spread several keys with @{pairs}",
    );
  }
}

function withoutNothing(allParts: readonly string[], allValues: readonly BoundValue[]): Command {
  const parts = allParts.slice(0, 1);
  const values: BoundValue[] = [];
  for (const [index, value] of allValues.entries()) {
    const next = allParts[index + 1] as string;
    if (value === NOTHING) parts.push(parts.pop() + next);
    else {
      values.push(value);
      parts.push(next);
    }
  }
  return { text: parts.join("?"), values, parts };
}
