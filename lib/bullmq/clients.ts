// Makes ioredis's clients. Each connects at once, and reconnects for as long as it takes.

import type { Cluster, ClusterOptions, Redis, RedisOptions } from 'ioredis';
import { loadOptional } from '../errors/optional.js';
import type { Server } from './address.js';

export const ANSWER_TIMEOUT = 4000;

const retryStrategy = (tries: number): number => Math.min(tries * 100, 1000);

const REQUIRED = {
  // BullMQ demands the first, and the second lets commands wait out a restart.
  maxRetriesPerRequest: null,
  enableOfflineQueue: true,
  // The check waits in silence where a command would be told LOADING or CLUSTERDOWN.
  enableReadyCheck: false,
  disconnectTimeout: 100,
} satisfies RedisOptions;

export function loadBullmq(): typeof import('bullmq') {
  return loadOptional('clpr/bullmq', 'bullmq ioredis', () => require('bullmq'));
}

function loadIoredis(): typeof import('ioredis') {
  return loadOptional('clpr/bullmq', 'bullmq ioredis', () => require('ioredis'));
}

/** Returns the options with the URL's parts and ioredis's defaults filled in. */
export function optionsOf({ url, ...given }: Server): RedisOptions {
  const { Redis } = loadIoredis();
  const options = { retryStrategy, ...given, lazyConnect: true };
  return (url === undefined ? new Redis(options) : new Redis(url, options)).options;
}

export function singleClient(options: RedisOptions): Redis {
  const { Redis } = loadIoredis();
  return new Redis({
    sentinelCommandTimeout: ANSWER_TIMEOUT / 2,
    ...options,
    ...REQUIRED,
    lazyConnect: false,
    // A primary that hangs closes no connection, so only the sentinels can tell that it was replaced.
    failoverDetector: true,
    // After a failover the same name leads to the new primary, but an open connection stays with the old one.
    reconnectOnError: (error) =>
      /\bREADONLY\b/.test(error.message) || (options.reconnectOnError?.(error) ?? false),
  });
}

export function clusterClient(nodes: RedisOptions[], given: ClusterOptions = {}): Cluster {
  const { Cluster } = loadIoredis();
  const [{ host = '', port, lazyConnect, tls, natMap, ...shared }] = nodes;
  // Nodes often announce IP addresses, while the certificate is for the endpoint's name.
  const servername = process.getBuiltinModule('node:net').isIP(host) ? undefined : host;
  return new Cluster(
    nodes.map(({ host, port }) => ({ host, port })),
    {
      natMap: natMap ?? undefined,
      dnsLookup: (name, done) => done(null, name),
      ...given,
      clusterRetryStrategy: retryStrategy,
      // A node that hangs gives no error, so only a new map of the slots shows that it was replaced.
      slotsRefreshInterval: given.slotsRefreshInterval ?? 5000,
      slotsRefreshTimeout: Math.max(given.slotsRefreshTimeout ?? 0, ANSWER_TIMEOUT / 2),
      scaleReads: 'master',
      enableOfflineQueue: true,
      enableReadyCheck: false,
      lazyConnect: false,
      redisOptions: { ...shared, ...REQUIRED, ...(tls && { tls: { servername, ...Object(tls) } }) },
    },
  );
}
