import { checkOptions, invalid } from '../errors/check.js';
import type { Backend } from '../runner/runner.js';
import { checkConnection } from './connection.js';
import { type BullmqOptions, bullmqRules } from './options.js';
import { RemoteRunner } from './remote-runner.js';

/**
 * Returns a backend for `newOrchestrator`, which sends `run`, `map` and `mapSettled` through Redis to the
 * machines that run `clpr worker`. It needs the packages bullmq and ioredis, and loads them and connects only
 * when there is work.
 * @example const clpr = newOrchestrator({ backend: bullmq({ queue: 'photos' }) });
 */
export function bullmq(given?: BullmqOptions): Backend {
  if (typeof given === 'string')
    throw invalid('bullmq() takes options, as in bullmq({ connection: url }), but got a string.');
  const options = { ...checkOptions('bullmq()', given, bullmqRules) };
  if (options.connection !== undefined) checkConnection(options.connection);
  return { name: 'bullmq', options: () => options, open: (sink) => new RemoteRunner(sink, options) };
}
