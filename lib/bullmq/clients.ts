// Makes ioredis's clients. Each connects at once, and reconnects for as long as it takes.

import type { Cluster, ClusterOptions, Redis, RedisOptions } from 'ioredis';
import { loadOptional } from '../errors/optional.js';
import type { Server } from './address.js';
import { distinct, type Endpoint } from './known-servers.js';
import { alsoTrusting, isPinned } from './tls.js';

export const ANSWER_TIMEOUT = 4000;

const retryStrategy = (tries: number): number => Math.min(tries * 100, 1000);

/** These win over the user's options, which may come from a client that was made for other work. */
const REQUIRED = {
  // BullMQ demands the first, and the second lets commands wait out a restart.
  maxRetriesPerRequest: null,
  enableOfflineQueue: true,
  // The check waits in silence where a command would be told LOADING or CLUSTERDOWN.
  enableReadyCheck: false,
  disconnectTimeout: 100,
  // A client that gives up is never replaced. "reconnectTimeout" says how long tasks wait.
  retryStrategy,
  sentinelRetryStrategy: retryStrategy,
  autoResendUnfulfilledCommands: true,
  // Each would cut BullMQ's blocking reads short, or abandon a command that Redis may still run.
  commandTimeout: undefined,
  socketTimeout: undefined,
  blockingTimeout: undefined,
  // BullMQ reads replies in their default shapes.
  stringNumbers: false,
  replyMapping: 'legacy',
  role: 'master',
} satisfies RedisOptions;

export function loadBullmq(): typeof import('bullmq') {
  return loadOptional('clpr/bullmq', 'bullmq ioredis', () => require('bullmq'));
}

function loadIoredis(): { Redis: typeof Redis; Cluster: typeof Cluster } {
  const loaded: typeof import('ioredis') = loadOptional('clpr/bullmq', 'bullmq ioredis', () =>
    require('ioredis'),
  );
  // Before 5.2.5 it has no export named Redis.
  return { Redis: loaded.default, Cluster: loaded.Cluster };
}

/** Returns the options with the URL's parts and ioredis's defaults filled in. */
export function optionsOf({ url, ...given }: Server): RedisOptions {
  const { Redis } = loadIoredis();
  const lazy = { ...given, lazyConnect: true };
  const { options } = url === undefined ? new Redis(lazy) : new Redis(url, lazy);
  // Sentinels announce IP addresses, while certificates are mostly for names.
  const hosts = options.sentinels?.map(({ host }) => host);
  for (const name of ['tls', 'sentinelTLS'] as const) {
    const tls = options[name];
    if (hosts && tls && !isPinned(tls)) options[name] = alsoTrusting(tls, hosts);
  }
  return options;
}

/** For one question to one sentinel. It does not reconnect. */
export function sentinelClient(options: RedisOptions, sentinel: Endpoint): Redis {
  const { Redis } = loadIoredis();
  return new Redis({
    ...REQUIRED,
    family: options.family,
    protocol: options.protocol,
    ...sentinel,
    port: sentinel.port ?? 26379,
    username: options.sentinelUsername,
    password: options.sentinelPassword,
    tls: options.sentinelTLS,
    retryStrategy: null,
    commandTimeout: ANSWER_TIMEOUT,
  });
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
    // The user's may answer 2, which would send the command again for ever and hide the error.
    reconnectOnError: (error) =>
      /\bREADONLY\b/.test(error.message) || Boolean(options.reconnectOnError?.(error)),
  });
}

export function clusterClient(nodes: RedisOptions[], found: Endpoint[], given: ClusterOptions = {}): Cluster {
  const { Cluster } = loadIoredis();
  const [{ host = '', port, lazyConnect, tls, natMap, reconnectOnError, ...shared }] = nodes;
  // Nodes often announce IP addresses, while the certificate is for the endpoint's name.
  const servername = process.getBuiltinModule('node:net').isIP(host) ? undefined : host;
  return new Cluster(
    distinct([...nodes, ...found]).map(({ host, port }) => ({ host, port })),
    {
      natMap: natMap ?? undefined,
      ...given,
      // One name that is gone would keep it from trying any other node.
      dnsLookup: (name, done) =>
        given.dnsLookup
          ? given.dnsLookup(name, (error, address) => done(null, error ? name : address))
          : done(null, name),
      // Commands must leave a dead node, to find the one that replaced it.
      clusterNodeRetryStrategy: null,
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
