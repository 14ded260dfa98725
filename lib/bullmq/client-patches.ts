// Mends habits of ioredis's clients, and of the copies that BullMQ makes of them.

import type { Socket } from 'node:net';
import type { Cluster, Redis } from 'ioredis';
import { onNextTick } from '../async/timer.js';
import { fillInHosts, keepAllNodes } from './cluster-patches.js';
import type { Endpoint, KnownServers } from './known-servers.js';
import { watchForSilence } from './silence.js';
import { alsoTrusting } from './tls.js';

export interface PatchSettings {
  isClosed(): boolean;
  /** The milliseconds that Redis may owe an answer before its socket is replaced. */
  patience: number;
  /** The addresses that the user gave. */
  given: Endpoint[];
  known: KnownServers;
  /** Whether a cluster's node may have a certificate for its own address. */
  trustsNodes: boolean;
}

type Waiting = { toArray(): { command: { reject(error: Error): void } }[] } | null | undefined;

function onSocket(client: Redis, listener: (socket: Socket) => void): void {
  let socket: Socket | undefined = client.stream;
  Object.defineProperty(client, 'stream', {
    get: () => socket,
    set(next: Socket | undefined) {
      socket = next;
      if (next) listener(next);
    },
  });
}

/** A server at maxclients says so and closes. A second write could fail before those words are read. */
function greetInOneWrite(socket: Socket): void {
  socket.prependOnceListener('connect', () => {
    socket.cork();
    onNextTick(() => socket.uncork());
  });
}

/** ioredis waits for an answer to each command of its greeting before it reports any, and maxclients gives one. */
function hearRejection(client: Redis, owner: Redis | Cluster): void {
  client.on('connect', () =>
    client.stream?.once('data', (chunk) => {
      const [, words] = /^-(ERR max number of clients.*)/.exec(String(chunk)) ?? [];
      if (words && owner.listenerCount('error') > 0)
        owner.emit('error', Object.assign(new Error(words), { name: 'ReplyError' }));
    }),
  );
}

/**
 * ioredis never settles the commands that it was keeping to send again. BullMQ has a timer on each blocking read,
 * which would keep the process alive.
 */
function rejectWaiting(client: Redis | Cluster): void {
  for (const name of ['prevCommandQueue', 'commandQueue', 'offlineQueue']) {
    const waiting: Waiting = Reflect.get(client, name);
    for (const { command } of waiting?.toArray() ?? []) command.reject(new Error('Connection is closed.'));
  }
}

function patchSockets(client: Redis, owner: Redis | Cluster, patience: number): void {
  hearRejection(client, owner);
  onSocket(client, (socket) => {
    greetInOneWrite(socket);
    watchForSilence(client, socket, patience);
  });
}

function patchCluster(cluster: Cluster, { given, known, patience, trustsNodes }: PatchSettings): void {
  keepAllNodes(cluster, given, known);
  cluster.on('+node', (node: Redis) => {
    const { options } = node;
    if (options.tls && trustsNodes) options.tls = alsoTrusting(options.tls, [options.host]);
    fillInHosts(node);
    patchSockets(node, cluster, patience);
  });
}

export function patchClient<Client extends Redis | Cluster>(client: Client, settings: PatchSettings): Client {
  if (client.isCluster) patchCluster(client as Cluster, settings);
  else patchSockets(client as Redis, client, settings.patience);
  const connect: () => Promise<void> = client.connect.bind(client);
  const disconnect = client.disconnect.bind(client);
  const duplicate = client.duplicate.bind(client) as (...args: unknown[]) => Client;
  return Object.assign(client, {
    // BullMQ revives a reader that is closed during a long outage, which would keep the process alive for ever.
    connect: () => (settings.isClosed() ? Promise.resolve() : connect()),
    disconnect(reconnect?: boolean): void {
      disconnect(reconnect);
      if (settings.isClosed()) rejectWaiting(client);
    },
    duplicate: (...args: unknown[]) => patchClient(duplicate(...args), settings),
  });
}
