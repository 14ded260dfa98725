// ioredis asks sentinels in turn, so each one that hangs delays each new client. Here they are asked together.

import type { Redis, RedisOptions } from 'ioredis';
import { sentinelClient } from './clients.js';
import { distinct, type Endpoint } from './known-servers.js';
import { isRefusal } from './refusals.js';

/** Returns the sentinels, led by the first to name the primary. Rejects if none does. */
export async function quickestFirst(options: RedisOptions, known: Endpoint[]): Promise<Endpoint[]> {
  const { name = '' } = options;
  const sentinels = distinct([...(options.sentinels ?? []), ...known]);
  const clients = sentinels.map((sentinel) => sentinelClient(options, sentinel));
  const ask = (client: Redis, at: number): Promise<Endpoint> =>
    new Promise((resolve, reject) => {
      client.on('error', reject);
      client.call('SENTINEL', 'get-master-addr-by-name', name).then((primary) => {
        if (primary) resolve(sentinels[at]);
        else reject(new Error('no sentinel that answers knows that name'));
      }, reject);
    });
  try {
    return distinct([await Promise.any(clients.map(ask)), ...sentinels]);
  } catch (error) {
    const { errors } = error as AggregateError;
    throw errors.find(isRefusal) ?? errors[0];
  } finally {
    for (const client of clients) client.disconnect();
  }
}

/** Those that the client was given, and those that they told it of. ioredis has no public way to list them. */
export function sentinelsOf(client: Redis): Endpoint[] {
  return Reflect.get(client, 'connector')?.sentinelIterator?.sentinels ?? [];
}
