import type { Frame } from "../transaction/frame.ts";

/** How long closing waits for a transaction whose function is not running a statement. */
const TRANSACTION_GRACE_MS = 5000;

/** Counts a data source's work under way: it keeps the process alive, which idle sockets do not, and closing waits for it. */
export class Activity {
  /** The top levels of the open transactions. */
  readonly transactions = new Set<Frame>();
  /** Functions that are running in a transaction. */
  #blocks = 0;
  #calls = 0;
  #keepAlive: NodeJS.Timeout | undefined;
  #changed: (() => void) | undefined;

  enter(): void {
    if (this.#calls++ > 0) return;
    if (this.#keepAlive === undefined) this.#keepAlive = setInterval(() => {}, 2 ** 30);
    else this.#keepAlive.ref();
  }

  leave(): void {
    if (--this.#calls > 0) return;
    this.#keepAlive?.unref();
    this.#changed?.();
  }

  enterBlock(): void {
    this.#blocks++;
  }

  leaveBlock(): void {
    this.#blocks--;
    this.#changed?.();
  }

  /** Waits for every call, and for a bounded time for transactions, since one may be waiting for this very close. */
  async settled(): Promise<void> {
    let patient = true;
    let steps = this.#stepCounts();
    const timer = setInterval(() => {
      patient = false;
      // A running call may be waiting for the locks of a transaction that nobody will end.
      for (const frame of this.transactions) {
        const { transaction } = frame;
        if (!transaction.busy && transaction.steps === steps.get(frame)) frame.rollback().catch(() => {});
      }
      steps = this.#stepCounts();
      this.#changed?.();
    }, TRANSACTION_GRACE_MS);
    while (this.#calls > 0 || (patient && this.#blocks > 0)) {
      await new Promise<void>((resolve) => {
        this.#changed = resolve;
      });
    }
    clearInterval(timer);
  }

  dispose(): void {
    clearInterval(this.#keepAlive);
  }

  #stepCounts(): Map<Frame, number> {
    return new Map([...this.transactions].map((frame) => [frame, frame.transaction.steps]));
  }
}
