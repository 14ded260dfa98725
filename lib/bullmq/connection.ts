import type { Redis, RedisOptions } from 'ioredis';
import { ignore } from '../async/abort.js';
import { Timer } from '../async/timer.js';
import { invalid } from '../errors/check.js';
import { ClprError, messageOf } from '../errors/clpr-error.js';
import { loadOptional } from '../errors/optional.js';
import type { BullmqOptions } from './options.js';

const CONNECT_TIMEOUT = 4000;

export function loadBullmq(): typeof import('bullmq') {
  return loadOptional('clpr/bullmq', 'bullmq ioredis', () => require('bullmq'));
}

/** No message here shows the URL, which may hold a password. */
export function checkConnection(
  connection: BullmqOptions['connection'],
): [url: string | undefined, options: RedisOptions] {
  // An empty variable counts as unset.
  const given = connection ?? (process.env.CLPR_REDIS_URL || process.env.REDIS_URL || undefined);
  if (given === undefined)
    throw invalid('No Redis was named. Give "connection" or --redis, or set CLPR_REDIS_URL.');
  const isUrl = typeof given === 'string' || given instanceof URL;
  // An ioredis client lends its options.
  const fields = isUrl
    ? { url: String(given) }
    : 'duplicate' in given && 'options' in given
      ? given.options
      : given;
  const { url, ...options } = fields as RedisOptions & { url?: string };
  if (url === undefined || (/^rediss?:\/\//.test(url) && URL.canParse(url) && !/%(?![\da-f]{2})/i.test(url)))
    return [url, options];
  throw invalid(
    'The Redis URL must look like redis://:password@host:6379 or rediss://..., with special characters percent-encoded.',
  );
}

export function addressOf({ options }: Redis): string {
  return options.path ?? `${options.host}:${options.port}`;
}

/** ioredis's own error is not kept as the cause: it carries the command that failed, password and all. */
export function redisFailure(client: Redis, what: string, fix: string): ClprError {
  const { password } = client.options;
  const told = password ? what.replaceAll(password, '***') : what;
  return new ClprError(
    'CLPR_START_FAILED',
    `Redis at ${addressOf(client)} ${told.replace(/\.$/, '')}. ${fix}`,
  );
}

/** Fails within seconds. Once it has connected, the client reconnects for as long as it takes. */
export async function connect(connection: BullmqOptions['connection']): Promise<Redis> {
  const { Redis } = loadOptional('clpr/bullmq', 'bullmq ioredis', (): typeof import('ioredis') =>
    require('ioredis'),
  );
  const [url, given] = checkConnection(connection);
  const options: RedisOptions = {
    retryStrategy: (tries) => Math.min(tries * 100, 1000),
    ...given,
    // BullMQ demands the first, and the others let commands wait out a restart.
    maxRetriesPerRequest: null,
    enableOfflineQueue: true,
    lazyConnect: false,
    disconnectTimeout: 100,
  };
  const client = url === undefined ? new Redis(options) : new Redis(url, options);
  let timer: Timer | undefined;
  try {
    await new Promise((resolve, reject) => {
      timer = new Timer(CONNECT_TIMEOUT, () => reject(new Error(`no answer in ${CONNECT_TIMEOUT} ms`)));
      client.once('ready', resolve).once('error', reject).on('error', ignore);
    });
    return client;
  } catch (error) {
    client.disconnect();
    const reason = messageOf((error as AggregateError).errors?.[0] ?? error);
    throw redisFailure(
      client,
      `cannot be used: ${reason}`,
      'Check that it runs, and the address, the password and rediss://.',
    );
  } finally {
    timer?.cancel();
  }
}
