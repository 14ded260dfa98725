import { anObject, aTimeLimit, type Rule, type Rules, rule, wholeNumber } from '../errors/check.js';

export interface BullmqOptions {
  /** A `redis://` or `rediss://` URL, or ioredis's options. Default: CLPR_REDIS_URL or REDIS_URL in the environment. */
  connection?: string | URL | object;
  /** Default: `clpr`. */
  queue?: string;
  /** How many of this process's tasks may be in Redis at once. Default: 1,000. */
  maxInFlight?: number;
  /** How long Redis may stay away in the middle of work before the tasks fail. Default: 30,000. */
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
