import { sharers } from '../worker/lineage.js';
import { CHECK_INTERVAL } from './worker-set.js';

/** How long tasks wait with none finishing before the pool grows: while the machine has an idle core, and anyway. */
const PATIENCE = 3000;
const LONGEST_PATIENCE = 60_000;

function idleTime(): number {
  return process
    .getBuiltinModule('node:os')
    .cpus()
    .reduce((sum, { times }) => sum + times.idle, 0);
}

/** How many workers a pool inside a worker may have. */
export class Share {
  private extra = 0;
  private waited = 0;
  private idleBefore = 0;

  constructor(private readonly concurrency: number) {}

  get limit(): number {
    const { concurrency, extra } = this;
    return Math.min(Math.max(Math.floor(concurrency / sharers()), 1) + extra, concurrency);
  }

  /** Called at intervals. Running tasks may be waiting for queued ones, so a pool that is stuck grows. */
  check(stuck: boolean, empty: boolean): void {
    this.waited = stuck ? this.waited + CHECK_INTERVAL : 0;
    if (empty) this.extra = 0;
    if (this.waited % PATIENCE === PATIENCE - 1000) this.idleBefore = idleTime();
    if (this.waited === 0 || this.waited % PATIENCE !== 0) return;
    if (this.waited < LONGEST_PATIENCE && idleTime() - this.idleBefore < 500) return;
    this.extra++;
    this.waited = 0;
  }
}
