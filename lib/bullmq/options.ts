import { aName, aTimeLimit, type Rule, type Rules, rule, wholeNumber } from '../errors/check.js';

/** The options of `bullmq`. */
export interface BullmqOptions {
  /**
   * The Redis to use: a `redis://`, `rediss://` or `redis+sentinel://` URL; ioredis's options, with `host`,
   * `path` or `sentinels`; `{ cluster: [...nodes] }`; or an ioredis `Redis` or `Cluster`, which only lends its
   * options. A cluster is also found from the address of any one node. Anything else is refused with
   * `CLPR_INVALID_ARGUMENT`.
   * @default process.env.CLPR_REDIS_URL || process.env.REDIS_URL
   * @example bullmq({ connection: 'redis://127.0.0.1:6379' });
   * @example bullmq({ connection: { sentinels: [{ host: 'sentinel.example.com', port: 26379 }], name: 'main' } });
   * @example bullmq({ connection: { cluster: ['redis://a.example.com', 'redis://b.example.com'] } });
   */
  connection?: string | URL | object;
  /**
   * The name of the queue. It may not hold a `:`.
   * @default 'clpr'
   * @example bullmq({ queue: 'photos' });
   */
  queue?: string;
  /**
   * What the queue's keys in Redis start with. Callers and workers must have the same one.
   * @default 'bull'
   * @example bullmq({ prefix: 'staging' });
   */
  prefix?: string;
  /**
   * How many of this process's tasks may be in Redis at once. Keep it well above the number of tasks that all
   * workers can run together.
   * @default 1000
   * @example bullmq({ maxInFlight: 5000 });
   */
  maxInFlight?: number;
  /**
   * The milliseconds that Redis may stay away in the middle of work, or refuse commands, before the tasks fail
   * with `CLPR_START_FAILED` and Redis's own words.
   * @default 30_000
   * @example bullmq({ reconnectTimeout: 120_000 });
   */
  reconnectTimeout?: number;
}

export const DEFAULT_QUEUE = 'clpr';
export const DEFAULT_PREFIX = 'bull';
export const DEFAULT_RECONNECT_TIMEOUT = 30_000;

export const aQueueName: Rule = rule(
  'a name with no ":"',
  (value) => typeof value === 'string' && /^[^:]+$/.test(value),
);

export const bullmqRules: Rules<BullmqOptions> = {
  // readAddress checks it, since this check's message would show its password.
  connection: rule('an address', () => true),
  queue: aQueueName,
  prefix: aName,
  maxInFlight: wholeNumber(1),
  reconnectTimeout: aTimeLimit,
};
