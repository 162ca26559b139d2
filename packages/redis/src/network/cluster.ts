import { ConfigurationError, ConnectionError } from "@quern/core";
import { listOf } from "../results/table.ts";
import type { Address, Endpoint } from "./endpoint.ts";
import { SLOTS } from "./key-slot.ts";
import type { Link } from "./link.ts";
import { askAny, deadlineOf, openLink } from "./open-link.ts";
import type { SlotMap, Topology } from "./topology.ts";
import { accepted } from "./translate-refusal.ts";

/** How many known masters are asked for the slots along with the URL's hosts, which may all be gone by now. */
const EXTRA_SEEDS = 3;

/** ioredis's own `Cluster` resends a command whose connection was lost, and has no connection to `WATCH` on. */
export class Cluster implements Topology, SlotMap {
  readonly slots: SlotMap = this;
  readonly #endpoint: Endpoint;
  #owners: (string | undefined)[] = [];
  #masters: string[] = [];
  #refreshing: Promise<void> | undefined;

  constructor(endpoint: Endpoint) {
    this.#endpoint = endpoint;
  }

  open(node: string): Promise<Link> {
    return openLink(this.#endpoint, addressOf(node), { role: "data", deadline: deadlineOf(this.#endpoint) });
  }

  nodeOf(slot: number | undefined): string | undefined {
    return this.#owners[slot ?? 0] ?? this.#masters[0];
  }

  masters(): string[] {
    return this.#masters;
  }

  moved(slot: number, node: string): void {
    this.#owners[slot] = node;
    // A node that was no master has taken over from one, with all its slots.
    if (!this.#masters.includes(node)) this.refresh().catch(() => {});
  }

  refresh(): Promise<void> {
    this.#refreshing ??= this.#discover().finally(() => {
      this.#refreshing = undefined;
    });
    return this.#refreshing;
  }

  async #discover(): Promise<void> {
    const endpoint = this.#endpoint;
    const nodes = new Set([...endpoint.seeds.map(nodeName), ...this.#masters.slice(0, EXTRA_SEEDS)]);
    const purpose = { role: "data", deadline: deadlineOf(endpoint) } as const;
    const { link, answer } = await askAny(endpoint, [...nodes].map(addressOf), purpose, readOwners);
    link.close();
    this.#owners = answer;
    this.#masters = [...new Set(answer)].filter((node) => node !== undefined);
  }
}

async function readOwners(link: Link, asked: Address): Promise<(string | undefined)[]> {
  const [reply] = await link.send([["CLUSTER", "SLOTS"]]);
  if (reply instanceof Error && reply.message.includes("cluster support disabled")) {
    throw new ConfigurationError(`Redis at ${link.address} is not part of a cluster; use redis://`, { cause: reply });
  }
  const ranges = listOf(accepted(reply)).map(listOf);
  if (ranges.length === 0) throw new ConnectionError(`the cluster at ${link.address} serves no slots yet`);
  const owners = new Array<string | undefined>(SLOTS).fill(undefined);
  for (const [first, last, master] of ranges) {
    const [host, port] = listOf(master);
    owners.fill(nodeName({ host: String(host || asked.host), port: Number(port) }), Number(first), Number(last) + 1);
  }
  return owners;
}

function nodeName({ host, port }: Address): string {
  return `${host}:${port}`;
}

export function addressOf(node: string): Address {
  const colon = node.lastIndexOf(":");
  return { host: node.slice(0, colon), port: Number(node.slice(colon + 1)) };
}
