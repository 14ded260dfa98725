// A stream holds its worker while it waits for its reader, and that reader may be waiting for a task in the queue.

import { ClprError } from '../errors/clpr-error.js';
import type { Sink } from '../runner/runner.js';
import type { PoolWorker } from './pool-worker.js';
import { CHECK_INTERVAL } from './worker-set.js';

/** How long a closing orchestrator waits for a reader that takes nothing. */
const READER_PATIENCE = 5000;
/** How long tasks wait for workers that are really busy, whose work may never end. */
const QUEUE_PATIENCE = 1000;
/** With the tasks that run beside them, they must stay below a ring's number of claim words. */
const MOST_SET_ASIDE = 1000;

function checkReaders({ tasks }: PoolWorker, closing: boolean): boolean {
  let idle = 0;
  for (const { reader, action } of [...tasks.streams]) {
    const idleFor = (reader?.checkIdle() ?? 0) * CHECK_INTERVAL;
    if (idleFor > 0) idle++;
    if (!closing || idleFor < READER_PATIENCE) continue;
    const message = `The stream of "${action}" was ended, as its orchestrator closed and nothing read it for ${READER_PATIENCE} ms. Read it to its end before close().`;
    reader?.interrupt(new ClprError('CLPR_CLOSED', message, { action }));
  }
  return idle > 0 && idle === tasks.size;
}

/**
 * Called at intervals. When tasks wait and the pool is not moving, paused streams share their workers with them.
 * `quietFor` is how long no task has finished.
 * Returns true if there are no tasks but such streams.
 */
export function checkStreams(workers: readonly PoolWorker[], sink: Sink, quietFor: number): boolean {
  for (const worker of workers) worker.paused = checkReaders(worker, sink.draining);
  const paused = workers.filter((worker) => worker.paused);
  if (paused.length === 0) return false;
  const allPaused = workers.every((worker) => worker.paused || worker.retiring);
  const stuck = sink.queued > 0 && (allPaused || quietFor >= QUEUE_PATIENCE);
  const roomy = paused.filter(({ tasks }) => tasks.setAside.size === 0 || tasks.size <= MOST_SET_ASIDE);
  for (const worker of roomy) if (stuck || worker.reserved) worker.setStreamsAside();
  const refused = stuck && allPaused && roomy.length === 0 ? sink.next() : undefined;
  if (refused) {
    const message = `"${refused.action}" cannot start, as each worker holds ${MOST_SET_ASIDE} streams that nobody reads. Read or leave them.`;
    sink.cancel(refused, new ClprError('CLPR_LIMIT', message, { action: refused.action }));
  }
  return sink.pending === paused.reduce((sum, { tasks }) => sum + tasks.size, 0);
}
