import { onAbort } from "./on-abort.ts";

interface Waiter {
  /** Absent once the waiter has given up. */
  wake: (() => void) | undefined;
  next: Waiter | undefined;
}

/** Lets one user at a time at a connection, in the order of their asking. */
export class Turns {
  #taken = false;
  #first: Waiter | undefined;
  #last: Waiter | undefined;

  /** Gives `undefined` if the turn is the caller's at once. A caller whose signal aborts must not call `give`. */
  take(signal?: AbortSignal): Promise<void> | undefined {
    signal?.throwIfAborted();
    if (!this.#taken) {
      this.#taken = true;
      return undefined;
    }
    return new Promise((resolve, reject) => {
      const stop =
        signal &&
        onAbort(signal, () => {
          waiter.wake = undefined;
          reject(signal.reason);
        });
      const wake = (): void => {
        stop?.();
        resolve();
      };
      const waiter: Waiter = { wake, next: undefined };
      if (this.#last === undefined) this.#first = waiter;
      else this.#last.next = waiter;
      this.#last = waiter;
    });
  }

  give(): void {
    for (let waiter = this.#first; waiter !== undefined; waiter = this.#first) {
      this.#first = waiter.next;
      if (this.#first === undefined) this.#last = undefined;
      if (waiter.wake === undefined) continue;
      waiter.wake();
      return;
    }
    this.#taken = false;
  }
}
