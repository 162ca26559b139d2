/** Text that is already in its stored form: the JSON of an object, or what a type handler wrote. Store it as it is. */
export class Encoded {
  readonly text: string;
  /** Whether Quern made the text as JSON. */
  readonly json: boolean;

  constructor(text: string, json: boolean) {
    this.text = text;
    this.json = json;
  }
}

/** A parameter marked `mode=out` or `mode=inout`. Only `DriverConnection.call` ever gets one. */
export class OutParameter {
  readonly name: string;
  readonly mode: "out" | "inout";
  /** What goes in; `null` for `out`. */
  readonly value: BoundValue;
  /** In upper case, if the statement gave one. */
  readonly jdbcType: string | undefined;

  constructor(name: string, mode: "out" | "inout", value: BoundValue, jdbcType: string | undefined) {
    this.name = name;
    this.mode = mode;
    this.value = value;
    this.jdbcType = jdbcType;
  }
}

/** Stands, as a word of its own, where a `pairs` repeated nothing. Only the `"words"` grammar gets it. */
export const NOTHING: unique symbol = Symbol("nothing");

/**
 * A user's value once type handlers have run. Text is well formed, and a date is valid, and nothing is shared. An array
 * becomes the server's own array where the parameter is one, and otherwise JSON, through `stringifyJson`.
 */
export type BoundValue =
  | null
  | boolean
  | number
  | bigint
  | string
  | Date
  | Buffer
  | Encoded
  | OutParameter
  | typeof NOTHING
  | readonly BoundValue[];
