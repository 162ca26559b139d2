import { setTimeout as sleep } from "node:timers/promises";
import { ConcurrencyError, ConnectionError } from "@quern/core";
import type { Attempt } from "./attempt.ts";
import { addressOf } from "./cluster.ts";
import type { Commands, Link } from "./link.ts";
import { codeOf, type Reply } from "./reply.ts";
import { ONLY_NODE, type SlotMap, type Topology } from "./topology.ts";

export interface RouterOptions {
  /** Whether a lost link is replaced for the next command. One that was under way is never sent again. */
  readonly reopens: boolean;
  /** How long to go on trying while a slot is being moved. */
  readonly patienceMs: number;
  /** Commands that every link runs first. */
  readonly prelude?: Commands;
}

/** At most one link to each node, opened when it is first needed. */
export class Router {
  readonly slots: SlotMap | undefined;
  readonly #topology: Topology;
  readonly #options: RouterOptions;
  readonly #links = new Map<string, Link>();
  readonly #opening = new Map<string, Promise<Link>>();
  readonly #retired = new Set<Link>();
  #lost: Link | undefined;
  #closed = false;

  constructor(topology: Topology, options: RouterOptions) {
    this.slots = topology.slots;
    this.#topology = topology;
    this.#options = options;
  }

  get broken(): boolean {
    return this.#closed || this.#lost !== undefined;
  }

  /** Why it is `broken`. */
  failure(): ConnectionError {
    return this.#lost?.lost() ?? new ConnectionError("the connection to Redis is closed");
  }

  /** A router to the same servers that has links of its own. */
  fork(prelude: Commands = []): Router {
    return new Router(this.#topology, { ...this.#options, reopens: false, prelude });
  }

  /** The link for the slot, if it is open already. */
  openLink(slot?: number): Link | undefined {
    return this.#links.get(this.slots?.nodeOf(slot) ?? ONLY_NODE);
  }

  nodeOf(link: Link): string | undefined {
    return [...this.#links].find(([, other]) => other === link)?.[0];
  }

  async linkFor(slot: number | undefined): Promise<Link> {
    const { slots } = this;
    if (slots === undefined) return this.linkTo(ONLY_NODE);
    if (slots.nodeOf(slot) === undefined) await slots.refresh();
    const node = slots.nodeOf(slot) as string;
    return this.linkTo(node).catch(async (error: unknown) => {
      // A replica may have taken over.
      if (!this.broken) await slots.refresh().catch(() => {});
      if (slots.nodeOf(slot) === node) throw error;
      return this.linkTo(slots.nodeOf(slot) as string);
    });
  }

  async linkTo(node: string): Promise<Link> {
    if (this.broken) throw this.failure();
    const link = this.#links.get(node) ?? this.#opening.get(node);
    if (link !== undefined) return link;
    const opening = this.#open(node).finally(() => this.#opening.delete(node));
    this.#opening.set(node, opening);
    return opening;
  }

  /** Every master, as the cluster names them now. */
  async masters(): Promise<string[]> {
    await this.slots?.refresh();
    return this.slots?.masters() ?? [ONLY_NODE];
  }

  /**
   * Sends commands of which a redirection stops all or none (one command, a `MULTI`, or reads), and follows the
   * cluster's redirections. With `stay` it waits for a moving slot to settle rather than visit its next owner.
   */
  exchange(slot: number | undefined, commands: Commands, attempt: Attempt, stay = false): Promise<Reply[]> {
    const link = this.slots === undefined ? this.openLink() : undefined;
    return link === undefined ? this.#route(slot, commands, attempt, stay) : attempt.send(link, commands);
  }

  async #route(slot: number | undefined, commands: Commands, attempt: Attempt, stay: boolean): Promise<Reply[]> {
    let link = this.openLink(slot) ?? (await this.linkFor(slot));
    let replies = await attempt.send(link, commands);
    const { slots } = this;
    if (slots === undefined) return replies;

    const deadline = performance.now() + this.#options.patienceMs;
    for (let tries = 0; ; tries++) {
      const cause = replies.find(isRedirection);
      if (cause === undefined) return replies;
      if (performance.now() > deadline) throw slotMoving(cause);
      const [code, movedSlot, announced = ""] = cause.message.split(" ");
      const node = announced.startsWith(":") ? addressOf(link.address).host + announced : announced;
      if (code === "MOVED") slots.moved(Number(movedSlot), node);
      const asks = code === "ASK" && !stay;
      if (tries > 1 || !(asks || code === "MOVED")) await sleep(Math.min(2 ** tries, 100), undefined, { ref: false });

      link = await (asks || code === "MOVED" ? this.linkTo(node) : this.linkFor(slot));
      replies = await attempt.send(link, asks ? [["ASKING"], ...commands] : commands);
      if (asks) replies.shift();
    }
  }

  /**
   * Notes which links owe a reply. The function that it gives retires those that have sent none since: new commands
   * get a new link, and the old one has until it stays silent for `patienceMs` to answer its other callers.
   */
  suspectSilence(): () => void {
    const owing = [...this.#links].filter(([, link]) => link.sent > link.settled);
    const settled = owing.map(([, link]) => link.settled);
    return () => {
      for (const [index, [node, link]] of owing.entries()) {
        if (link.settled !== settled[index] || this.#links.get(node) !== link) continue;
        this.#links.delete(node);
        this.#retire(link);
      }
    };
  }

  close(): void {
    this.#closed = true;
    for (const link of [...this.#links.values(), ...this.#retired]) link.close();
  }

  async #open(node: string): Promise<Link> {
    const link = await this.#topology.open(node);
    const { prelude = [], reopens } = this.#options;
    this.#links.set(node, link);
    link.onClose(() => {
      if (this.#links.get(node) === link) this.#links.delete(node);
      if (!reopens) this.#lost ??= link;
    });
    if (this.#closed) link.close();
    if (prelude.length > 0) {
      const refusal = (await link.send(prelude)).find((reply) => reply instanceof Error);
      if (refusal !== undefined) link.close(refusal);
    }
    return link;
  }

  #retire(link: Link): void {
    const silent = new Error("it stopped answering");
    // With no other caller waiting, dropping it now also keeps the abandoned command from arriving late.
    if (link.sent - link.settled === 1) {
      link.close(silent);
      return;
    }
    let { settled } = link;
    const timer = setInterval(() => {
      if (link.settled === settled || link.settled === link.sent) link.close(silent);
      settled = link.settled;
    }, this.#options.patienceMs).unref();
    this.#retired.add(link);
    link.onClose(() => {
      clearInterval(timer);
      this.#retired.delete(link);
    });
  }
}

export function isRedirection(reply: Reply): reply is Error {
  return reply instanceof Error && /^(?:MOVED \d|ASK \d|TRYAGAIN )/.test(reply.message);
}

export function slotMoving(cause: Error): ConcurrencyError {
  const message = "the cluster is moving these keys to another node, and nothing was stored; try again";
  return new ConcurrencyError(message, { cause, code: codeOf(cause) });
}
