import { type Deferred, deferred } from '../async/deferred.js';
import { now, Timer } from '../async/timer.js';
import { type Ending, startFailure } from '../worker/failures.js';
import type { PoolWorker } from './pool-worker.js';
import type { Task } from './task.js';

/** A worker killed from outside while it loads says nothing about the entry, unless that keeps happening. */
const KILLED_STARTS_ALLOWED = 3;
const PAUSE_AFTER_FAILURE = 1000;

export interface WorkforceOptions {
  concurrency: number;
  idleTimeout: number | undefined;
  /** Throws CLPR_START_FAILED. */
  hire(): PoolWorker;
  /** No worker runs and none could be started. */
  onStartFailed(reason: (task: Task) => unknown): void;
}

/** Which workers exist: it starts them on demand, retires idle ones, and stops trying when the entry is broken. */
export class Workforce {
  private killedStarts = 0;
  private pausedUntil = 0;
  private idleTimer: Timer | undefined;
  private empty: Deferred<void> | undefined;

  constructor(
    readonly workers: PoolWorker[],
    private readonly options: WorkforceOptions,
  ) {}

  get size(): number {
    let count = 0;
    for (const worker of this.workers) if (!worker.leaving) count++;
    return count;
  }

  growTo(wanted: number): void {
    for (let size = this.size; size < Math.min(wanted, this.options.concurrency); size++) {
      if (this.pausedUntil > 0 && size > 0 && now() < this.pausedUntil) return;
      try {
        this.workers.push(this.options.hire());
      } catch (error) {
        this.failedToStart(() => error);
        return;
      }
    }
  }

  watchIdle(): void {
    const { idleTimeout } = this.options;
    if (idleTimeout === undefined || this.idleTimer) return;
    const idle = (): PoolWorker[] => this.workers.filter((worker) => worker.accepting && worker.load === 0);
    const since = Math.min(...idle().map((worker) => worker.activeAt));
    if (since === Number.POSITIVE_INFINITY) return;
    this.idleTimer = new Timer(since + idleTimeout - now(), () => {
      this.idleTimer = undefined;
      for (const worker of idle()) if (now() - worker.activeAt >= idleTimeout) worker.dismiss();
      this.watchIdle();
    }).unref();
  }

  onEnd(worker: PoolWorker, ending: Ending): void {
    this.workers.splice(this.workers.indexOf(worker), 1);
    if (this.workers.length === 0) this.empty?.resolve();
    if (worker.worked) this.killedStarts = 0;
    if (worker.worked || worker.leaving) return;
    if (ending.signal && !ending.late && ++this.killedStarts <= KILLED_STARTS_ALLOWED) return;
    this.killedStarts = 0;
    this.failedToStart((task) => startFailure(ending, task?.action));
  }

  async dismissAll(): Promise<void> {
    this.idleTimer?.cancel();
    if (this.workers.length === 0) return;
    this.empty ??= deferred();
    for (const worker of this.workers) worker.dismiss();
    await this.empty.promise;
  }

  private failedToStart(reason: (task?: Task) => unknown): void {
    if (this.workers.some((worker) => worker.ready && !worker.leaving)) {
      if (this.pausedUntil === 0) console.error('clpr: going on with fewer workers.', reason());
      this.pausedUntil = now() + PAUSE_AFTER_FAILURE;
      return;
    }
    // Those still loading would fail the same way, and take later tasks with them.
    for (const worker of this.workers) if (!worker.leaving) worker.dismiss();
    this.options.onStartFailed(reason);
  }
}
