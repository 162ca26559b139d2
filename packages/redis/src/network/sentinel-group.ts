import { ConnectionError } from "@quern/core";
import { listOf } from "../results/table.ts";
import type { Address, Endpoint } from "./endpoint.ts";
import type { Link } from "./link.ts";
import { askAny, deadlineOf, openLink } from "./open-link.ts";
import { codeOf } from "./reply.ts";
import type { Topology } from "./topology.ts";
import { accepted } from "./translate-refusal.ts";

const ASK_AGAIN_MS = 1000;

/**
 * Asks the sentinels for the master, and listens to the one that answered. A deposed master goes on accepting writes
 * for some seconds and then loses them, so its links are closed as soon as the switch is announced.
 */
export class SentinelGroup implements Topology {
  readonly #endpoint: Endpoint;
  readonly #links = new Map<Link, Address>();
  #sentinel: Link | undefined;
  #master: Address | undefined;
  #asking: Promise<Address> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(endpoint: Endpoint) {
    this.#endpoint = endpoint;
  }

  async open(): Promise<Link> {
    const deadline = deadlineOf(this.#endpoint);
    const master = (this.#sentinel && this.#master) ?? (await this.#ask(deadline));
    const link = await openLink(this.#endpoint, master, { role: "master", deadline }).catch((error: unknown) => {
      // The sentinel may be cut off from the rest, so the next attempt asks them all.
      this.#sentinel?.close();
      throw error;
    });
    this.#links.set(link, master);
    link.onClose(() => this.#links.delete(link));
    link.onRefusal = (refusal) => {
      if (codeOf(refusal) !== "READONLY") return;
      this.#sentinel?.close();
      // The replies that came with this one are still to be handed out.
      setImmediate(() => link.close(new Error("it is no longer the master")));
    };
    this.#switchTo(this.#master ?? master);
    return link;
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
    this.#sentinel?.close();
  }

  #ask(deadline: number): Promise<Address> {
    const purpose = { role: "sentinel", deadline } as const;
    this.#asking ??= askAny(this.#endpoint, this.#endpoint.seeds, purpose, (link) => this.#follow(link))
      .then(({ link, answer }) => {
        this.#sentinel = link;
        link.onClose(() => this.#askLater());
        if (this.#closed) link.close();
        this.#switchTo(answer.master);
        return answer.master;
      })
      .finally(() => {
        this.#asking = undefined;
      });
    return this.#asking;
  }

  #askLater(): void {
    this.#sentinel = undefined;
    clearTimeout(this.#timer);
    if (this.#closed) return;
    this.#timer = setTimeout(() => {
      if (this.#sentinel !== undefined || this.#links.size === 0) return;
      this.#ask(deadlineOf(this.#endpoint)).catch(() => this.#sentinel ?? this.#askLater());
    }, ASK_AGAIN_MS).unref();
  }

  /** The question and the subscription are written together, so no switch falls between them. */
  async #follow(link: Link): Promise<{ master: Address }> {
    const { masterName } = this.#endpoint;
    let announced: Address | undefined;
    const [[reply]] = await Promise.all([
      link.send([["SENTINEL", "GET-MASTER-ADDR-BY-NAME", masterName]]),
      link.listen(["SUBSCRIBE", "+switch-master"], ([, message]) => {
        const [name, , , host = "", port] = String(message).split(" ");
        if (name !== masterName) return;
        announced = { host, port: Number(port) };
        if (link === this.#sentinel) this.#switchTo(announced);
      }),
    ]);
    const [host, port] = listOf(accepted(reply));
    if (host === undefined) {
      throw new ConnectionError(`the sentinel at ${link.address} knows no master named "${masterName}"`);
    }
    return { master: announced ?? { host: String(host), port: Number(port) } };
  }

  #switchTo(master: Address): void {
    this.#master = master;
    for (const [link, { host, port }] of this.#links) {
      if (host !== master.host || port !== master.port) link.close(new Error("it is no longer the master"));
    }
  }
}
