import { fork } from "node:child_process";
import { once } from "node:events";

/** A process that runs a module's functions on request. The module calls `serve`. */
export class Child {
  #process;
  #exited;
  #pending = new Map();
  #requests = 0;

  /**
   * @param {URL} module
   * @param {string[]} [execArgv]
   */
  constructor(module, execArgv = []) {
    // UTC, so that the peers read a date without a zone as Quern does.
    this.#process = fork(module, { execArgv, serialization: "advanced", env: { ...process.env, TZ: "UTC" } });
    this.#exited = once(this.#process, "exit");
    this.#process.on("message", ({ id, result, error }) => {
      const { resolve, reject } = this.#pending.get(id);
      this.#pending.delete(id);
      if (error === undefined) resolve(result);
      else reject(new Error(error));
    });
    this.#process.on("exit", (code, signal) => {
      for (const { reject } of this.#pending.values()) reject(new Error(`the process ended with ${signal ?? code}`));
    });
  }

  /**
   * @param {string} name
   * @param {unknown[]} args
   */
  call(name, ...args) {
    return new Promise((resolve, reject) => {
      const id = ++this.#requests;
      this.#pending.set(id, { resolve, reject });
      this.#process.send({ id, name, args });
    });
  }

  async stop() {
    if (this.#process.connected) this.#process.disconnect();
    await this.#exited;
  }
}

/** @param {Record<string, (...args: any[]) => unknown>} functions */
export function serve(functions) {
  process.on("disconnect", () => process.exit());
  process.on("message", async ({ id, name, args }) => {
    try {
      process.send({ id, result: await functions[name](...args) });
    } catch (error) {
      process.send({ id, error: String(error?.stack ?? error) });
    }
  });
}
