// Mends how ioredis's Cluster finds its nodes.

import type { Cluster, Redis } from 'ioredis';
import { distinct, type Endpoint, type KnownServers } from './known-servers.js';
import { isRefusal } from './refusals.js';

type Slots = [first: number, last: number, ...nodes: [host: string | null, port: number][]][];
type OnSlots = (error: Error | null, slots?: Slots) => void;

/** A node that is announced with no host is at the host that was asked. ioredis would skip it, or try localhost. */
export function fillInHosts(node: Redis): void {
  const { host = '' } = node.options;
  const handleError = node.handleReconnection.bind(node);
  node.handleReconnection = (error, item) => {
    error.message = error.message.replace(/^((?:MOVED|ASK) \d+ )(?=:\d+$)/, `$1${host}`);
    handleError(error, item);
  };
  // A copy of the node's client fetches each map of the slots.
  const duplicate = node.duplicate.bind(node);
  node.duplicate = ((options: object) => {
    const copy = duplicate(options);
    const ask = copy.cluster.bind(copy) as (command: string, done: OnSlots) => unknown;
    const cluster = (command: string, done: OnSlots): unknown =>
      ask(command, (error, slots) => {
        for (const [, , ...servers] of slots ?? []) for (const server of servers) server[0] ||= host;
        done(error, slots);
      });
    return Object.assign(copy, { cluster });
  }) as Redis['duplicate'];
}

/** ioredis knows either the nodes that it was given or those that it found, and either set can go away. */
export function keepAllNodes(cluster: Cluster, given: Endpoint[], known: KnownServers): void {
  cluster.on('refresh', () => {
    // It would look up a found node's name as an SRV record too.
    if (cluster.options.useSRVRecords) return;
    known.nodes = cluster.nodes().map(({ options: { host, port } }) => ({ host, port }));
    Reflect.set(cluster, 'startupNodes', distinct([...given, ...known.nodes]));
  });
  const refresh = cluster.refreshSlotsCache.bind(cluster);
  cluster.refreshSlotsCache = (done) =>
    refresh((error) => {
      done?.(error);
      // No found node answers, but the given name may lead to new ones.
      if (Object(error).lastNodeError && !isRefusal(error) && cluster.status === 'ready')
        cluster.disconnect(true);
    });
}
