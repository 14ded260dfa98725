// BullMQ's own way to run jobs in child processes.

import { fileURLToPath } from 'node:url';
import { Worker } from 'bullmq';

const [url, concurrency] = process.argv.slice(2);
const processor = fileURLToPath(new URL('pools/sandboxed-add.cjs', import.meta.url));
const worker = new Worker('bench', processor, { connection: { url }, concurrency: Number(concurrency) });
process.once('SIGTERM', () => worker.close());
