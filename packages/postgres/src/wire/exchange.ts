import type { ByteReader } from "./split-row.ts";

/** Text is sent in the text format, and a `Buffer` in the binary one. */
export type WireValue = string | Buffer | null;

export interface Field {
  readonly name: string;
  readonly dataTypeID: number;
}

/** An error message from the server. */
export interface ServerError extends Error {
  code?: string;
  hint?: string;
  position?: string;
  where?: string;
  internalQuery?: string;
  routine?: string;
}

/** How the rows of a known shape are read. */
export interface RowDecoder {
  /** For each field that can be read as its row arrives. */
  readonly byteReaders: readonly (ByteReader | undefined)[];
  /** Replaces the texts that are left by values, in place. */
  decode(row: unknown[]): void;
  fits(fields: readonly Field[]): boolean;
}

/** One statement of an exchange. */
export interface Step {
  /** A prepared statement's name, or empty for the unnamed statement. */
  readonly name: string;
  /** Present if it must be parsed first. */
  readonly text?: string | undefined;
  /** The parameters' types for parsing; 0 leaves one to the server. */
  readonly types?: readonly number[] | undefined;
  /** Absent to describe the statement without running it. */
  readonly values?: readonly WireValue[] | undefined;
  /** Rows are decoded as they arrive, or kept as text with their fields, or dropped. */
  readonly rows?: RowDecoder | "text" | undefined;
  /** With `"text"`: the shape that the rows probably have. If they do, its byte readers are used. */
  readonly expected?: RowDecoder | undefined;
}

const NO_READERS: RowDecoder["byteReaders"] = [];

export class Reply {
  /** Such as `INSERT 0 1`. */
  tag = "";
  readonly rows: unknown[][] = [];
  /** True also if they were dropped. */
  returnedRows = false;
  bytes = 0;
  fields: readonly Field[] | undefined;
  /** `fields` fit the step's `expected` shape. */
  asExpected = false;
  parameterTypes: readonly number[] | undefined;
}

/** Steps that are sent together and end in one Sync: after one fails, the server skips the rest. */
export class Exchange {
  readonly steps: readonly Step[];
  /** One for each step that succeeded. */
  readonly replies: Reply[] = [];
  /** The reply that is arriving. */
  reply = new Reply();
  /** The current step got past planning, so it may have had effects. */
  bound = false;
  error: ServerError | undefined;
  /** What decoding a row threw. */
  unreadable: unknown;
  /** Called when the server is ready for the data of a `COPY`. */
  onCopy: (() => void) | undefined;
  resolve!: (exchange: Exchange) => void;
  reject!: (error: Error) => void;
  /** Resolves when the server is ready again, also after an `error`. Rejects only if the connection is lost. */
  readonly done = new Promise<Exchange>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });

  constructor(steps: readonly Step[]) {
    this.steps = steps;
  }

  /** For the row that is arriving. */
  get byteReaders(): RowDecoder["byteReaders"] {
    const step = this.steps[this.replies.length];
    const decoder = step?.rows !== "text" ? step?.rows : this.reply.asExpected ? step.expected : undefined;
    return decoder?.byteReaders ?? NO_READERS;
  }

  addRow(row: unknown[], bytes: number): void {
    const rows = this.steps[this.replies.length]?.rows;
    this.reply.returnedRows = true;
    if (rows === undefined) return;
    try {
      if (rows !== "text") rows.decode(row);
    } catch (error) {
      this.unreadable ??= error;
    }
    this.reply.rows.push(row);
    this.reply.bytes += bytes;
  }

  setFields(fields: readonly Field[]): void {
    const step = this.steps[this.replies.length];
    this.reply.fields = fields;
    this.reply.asExpected = step?.expected?.fits(fields) ?? false;
    if (step?.values === undefined) this.completeStep("");
  }

  completeStep(tag: string): void {
    this.reply.tag = tag;
    this.bound = false;
    if (this.replies.push(this.reply) < this.steps.length) this.reply = new Reply();
  }
}

/** A step that runs a statement of the driver's own. */
export function plainStep(text: string, values: readonly WireValue[] = [], rows?: "text"): Step {
  return { name: "", text, types: undefined, values, rows };
}
