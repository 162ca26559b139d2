import type { Command, Driver, DriverFactory } from "@quern/core";
import { ServerCommands } from "./commands/server-commands.ts";
import { refuseSessionChange, refuseUnanswerable } from "./commands/session-commands.ts";
import { callsOf, redisDialect } from "./grammar/redis-dialect.ts";
import { Cluster } from "./network/cluster.ts";
import { type Endpoint, parseEndpoint } from "./network/endpoint.ts";
import { Router } from "./network/router.ts";
import { SentinelGroup } from "./network/sentinel-group.ts";
import { singleServer, type Topology } from "./network/topology.ts";
import { RedisConnection } from "./session/redis-connection.ts";
import { SharedSession } from "./session/shared-session.ts";
import { refuseWatchedWrite } from "./transaction/watches.ts";

/** The driver for `redis://`, `rediss://`, `redis+cluster://` and `redis+sentinel://` URLs. */
export const redisDriver: DriverFactory = (url, settings): Driver => {
  const topology = topologyOf(parseEndpoint(url, settings));
  const shared = new Router(topology, { reopens: true, patienceMs: settings.connectTimeoutMs });
  const serverCommands = new ServerCommands(shared);
  const sharedSession = new SharedSession(shared, serverCommands);

  return {
    dialect: redisDialect(),
    atomicBatch: true,
    checkPooled,

    async connect() {
      const own = shared.fork();
      // On a cluster, which node the connection will need depends on its keys.
      if (own.slots === undefined) await own.linkFor(undefined);
      else if (own.slots.masters().length === 0) await own.slots.refresh();
      return new RedisConnection(own, shared, serverCommands, settings.previewLimitBytes);
    },

    share(command, options, _pool, signal) {
      if (command.blocking) return undefined;
      checkPooled(command);
      const calls = callsOf(command);
      for (const call of calls) {
        refuseUnanswerable(call);
        if (options.suspended.length > 0) refuseWatchedWrite(call, RedisConnection.watchesOf(options.suspended));
      }
      return sharedSession.run(calls, options, signal);
    },

    async close() {
      topology.close?.();
      shared.close();
    },
  };
};

function checkPooled(command: Command): void {
  for (const call of callsOf(command)) refuseSessionChange(call, "on a data source");
}

function topologyOf(endpoint: Endpoint): Topology {
  if (endpoint.kind === "single") return singleServer(endpoint);
  return endpoint.kind === "cluster" ? new Cluster(endpoint) : new SentinelGroup(endpoint);
}
