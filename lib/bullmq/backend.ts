import { checkOptions, invalid } from '../errors/check.js';
import type { Backend } from '../runner/runner.js';
import { readAddress } from './address.js';
import { type BullmqOptions, bullmqRules } from './options.js';
import { RemoteRunner } from './remote-runner.js';

/**
 * Returns a backend for `newOrchestrator`, which sends `run`, `map` and `mapSettled` through Redis to the
 * machines that run `clpr worker`. It needs the packages bullmq and ioredis, and loads them and connects only
 * when there is work.
 * @example const clpr = newOrchestrator({ backend: bullmq({ queue: 'photos' }) });
 */
export function bullmq(given?: BullmqOptions): Backend {
  // The usual message would show the value, password and all.
  if (typeof given === 'string' || given instanceof URL || Array.isArray(given))
    throw invalid('bullmq() takes options, as in bullmq({ connection: url }), but got an address.');
  const options = { ...checkOptions('bullmq()', given, bullmqRules) };
  if (options.connection !== undefined) readAddress(options.connection);
  return { name: 'bullmq', options: () => options, open: (sink) => new RemoteRunner(sink, options) };
}
