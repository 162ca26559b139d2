import type { Address, Endpoint } from "./endpoint.ts";
import type { Link } from "./link.ts";
import { deadlineOf, openLink } from "./open-link.ts";

/** Where the data is. A node is named by its `host:port` on a cluster, and otherwise there is only `ONLY_NODE`. */
export interface Topology {
  /** Present on a cluster. */
  readonly slots?: SlotMap;
  open(node: string): Promise<Link>;
  close?(): void;
}

export interface SlotMap {
  /** The master of the slot as last heard, or any master for no slot. Absent before the first `refresh`. */
  nodeOf(slot: number | undefined): string | undefined;
  masters(): string[];
  moved(slot: number, node: string): void;
  refresh(): Promise<void>;
}

export const ONLY_NODE = "";

export function singleServer(endpoint: Endpoint): Topology {
  return {
    open: () => openLink(endpoint, endpoint.seeds[0] as Address, { role: "data", deadline: deadlineOf(endpoint) }),
  };
}
