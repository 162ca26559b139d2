import type { DriverConnection } from "../driver/driver.ts";
import { ConnectionError } from "../errors/errors.ts";
import { Turns } from "../execution/turns.ts";
import { LineOfWork } from "../transaction/line-of-work.ts";
import type { Engine } from "./engine.ts";
import { type Held, TARGET, type Target } from "./target.ts";

/** One session with the server, held until `close()`. Its statements run one at a time, in order. */
export class Connection implements AsyncDisposable {
  readonly #target: Target & { readonly held: Held };
  readonly #closing = new AbortController();
  #closure: Promise<void> | undefined;

  /** @internal */
  constructor(engine: Engine, connection: DriverConnection) {
    const held = {
      connection,
      turns: new Turns(),
      line: new LineOfWork([]),
      closing: this.#closing.signal,
      frame: undefined,
    };
    this.#target = { engine, held };
  }

  /** @internal */
  get [TARGET](): Target {
    return this.#target;
  }

  /**
   * Waits for its statements, rolls back a transaction that is still open, and ends the session, so that nothing
   * set on it reaches anyone else. Safe to repeat.
   */
  close(): Promise<void> {
    this.#closure ??= this.#close();
    return this.#closure;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #close(): Promise<void> {
    const { engine, held } = this.#target;
    engine.activity.enter();
    this.#closing.abort(new ConnectionError("the connection is closed"));
    try {
      await held.line.abandon();
      await held.frame?.rollback();
    } finally {
      await held.turns.take();
      await engine.pool.destroy(held.connection);
      held.turns.give();
      engine.activity.leave();
    }
  }
}
