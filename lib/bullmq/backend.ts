import { checkOptions, invalid } from '../errors/check.js';
import type { Backend } from '../pool/task.js';
import { checkConnection } from './connection.js';
import { type BullmqOptions, bullmqRules } from './options.js';
import { RemoteExecutor } from './remote-executor.js';

/** For `newOrchestrator({ backend })`. It connects, and loads BullMQ, only when there is work. */
export function bullmq(given?: BullmqOptions): Backend {
  if (typeof given === 'string')
    throw invalid('bullmq() takes options, as in bullmq({ connection: url }), but got a string.');
  const options = { ...checkOptions('bullmq()', given, bullmqRules) };
  if (options.connection !== undefined) checkConnection(options.connection);
  return { name: 'bullmq', options: () => options, open: (codec) => new RemoteExecutor(options, codec) };
}
