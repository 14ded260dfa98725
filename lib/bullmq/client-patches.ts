// Mends two habits of ioredis's clients, and of the copies that BullMQ makes of them.

import type { Socket } from 'node:net';
import type { Cluster, Redis } from 'ioredis';
import { onNextTick } from '../async/timer.js';

/**
 * A server at maxclients says so and closes, and ioredis loses those words in two ways. It greets in several writes,
 * of which the second can fail before anything is read. And it waits for an answer to each before it reports any.
 */
function hearRejection(client: Redis, owner: Redis | Cluster): void {
  client.on('connect', () =>
    client.stream?.once('data', (chunk) => {
      const [, words] = /^-(ERR max number of clients.*)/.exec(String(chunk)) ?? [];
      if (words && owner.listenerCount('error') > 0)
        owner.emit('error', Object.assign(new Error(words), { name: 'ReplyError' }));
    }),
  );
  let socket: Socket | undefined = client.stream;
  Object.defineProperty(client, 'stream', {
    get: () => socket,
    set(next: Socket | undefined) {
      socket = next;
      next?.prependOnceListener('connect', () => {
        next.cork();
        onNextTick(() => next.uncork());
      });
    },
  });
}

export function patchClient<Client extends Redis | Cluster>(client: Client, isClosed: () => boolean): Client {
  if (client.isCluster) (client as Cluster).on('+node', (node: Redis) => hearRejection(node, client));
  else hearRejection(client as Redis, client);
  const connect: () => Promise<void> = client.connect.bind(client);
  const duplicate = client.duplicate.bind(client) as (...args: unknown[]) => Client;
  return Object.assign(client, {
    // BullMQ revives a reader that is closed during a long outage, which would keep the process alive for ever.
    connect: () => (isClosed() ? Promise.resolve() : connect()),
    duplicate: (...args: unknown[]) => patchClient(duplicate(...args), isClosed),
  });
}
