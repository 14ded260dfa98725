import { anObject, aTimeLimit, type Rule, type Rules, rule, wholeNumber } from '../errors/check.js';

/** The options of `bullmq`. */
export interface BullmqOptions {
  /**
   * The Redis to use: a `redis://` or `rediss://` URL, or ioredis's options.
   * @default process.env.CLPR_REDIS_URL || process.env.REDIS_URL
   * @example bullmq({ connection: 'redis://127.0.0.1:6379' });
   */
  connection?: string | URL | object;
  /**
   * The name of the queue. It may not hold a `:`.
   * @default 'clpr'
   * @example bullmq({ queue: 'photos' });
   */
  queue?: string;
  /**
   * How many of this process's tasks may be in Redis at once. Keep it well above the number of tasks that all
   * workers can run together.
   * @default 1000
   * @example bullmq({ maxInFlight: 5000 });
   */
  maxInFlight?: number;
  /**
   * The milliseconds that Redis may stay away in the middle of work, before the tasks fail with
   * `CLPR_START_FAILED`.
   * @default 30_000
   * @example bullmq({ reconnectTimeout: 120_000 });
   */
  reconnectTimeout?: number;
}

export const DEFAULT_QUEUE = 'clpr';

export const aQueueName: Rule = rule(
  'a name with no ":"',
  (value) => typeof value === 'string' && /^[^:]+$/.test(value),
);

export const bullmqRules: Rules<BullmqOptions> = {
  // Any string passes here, since this check's message would show its password.
  connection: rule(
    'a URL or an object of options',
    (value) => typeof value === 'string' || anObject.accepts(value),
  ),
  queue: aQueueName,
  maxInFlight: wholeNumber(1),
  reconnectTimeout: aTimeLimit,
};
