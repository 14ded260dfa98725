import { type Deferred, deferred } from '../async/deferred.js';
import { now, Timer } from '../async/timer.js';
import { ClprError } from '../errors/clpr-error.js';
import type { Task } from '../runner/task.js';
import { type Ending, startFailure } from '../worker/failures.js';
import type { PoolWorker } from './pool-worker.js';

/** Stalls are counted in checks and not by the clock, since this process may itself have been busy or stopped. */
export const CHECK_INTERVAL = 100;
/** How long tasks may wait for a worker that is blocked between tasks, before it is replaced. */
const LONGEST_STALL = 3000;
/** A worker killed from outside while it loads says nothing about the entry, unless that keeps happening. */
const KILLED_STARTS_ALLOWED = 3;
const PAUSE_AFTER_FAILURE = 1000;

export interface WorkerSetOptions {
  idleTimeout: number | undefined;
  startTimeout: number;
  /** Throws CLPR_START_FAILED. */
  startWorker(): PoolWorker;
  /** No worker runs and none could be started. */
  onStartFailed(reason: (task: Task) => unknown): void;
}

/** Which workers exist: it starts them on demand, replaces blocked ones, and stops trying when the entry is broken. */
export class WorkerSet {
  private killedStarts = 0;
  private pausedUntil = 0;
  private idleTimer: Timer | undefined;
  private empty: Deferred<void> | undefined;

  constructor(
    readonly all: PoolWorker[],
    private readonly options: WorkerSetOptions,
  ) {}

  get size(): number {
    let count = 0;
    for (const worker of this.all) if (!worker.retiring) count++;
    return count;
  }

  /** Starts workers until `wanted` of them are not stalled, or there are `limit` in all. */
  grow(wanted: number, limit: number): void {
    let target = wanted;
    for (const worker of this.all) if (worker.stalled && !worker.retiring) target++;
    for (let size = this.size; size < Math.min(target, limit); size++) {
      if (this.pausedUntil > 0 && size > 0 && now() < this.pausedUntil) return;
      try {
        const worker = this.options.startWorker();
        worker.predecessor = this.all.find((other) => this.awaitsSuccessor(other));
        this.all.push(worker);
      } catch (error) {
        this.failedToStart(() => error);
        return;
      }
    }
  }

  /** Lets the workers past the limit finish their tasks and end. */
  shrink(limit: number): void {
    for (const worker of this.all.filter(({ retiring }) => !retiring).slice(limit)) worker.retire();
  }

  checkStalls(tasksWait: boolean): void {
    for (const worker of [...this.all]) {
      const stalledFor = worker.checkStall() * CHECK_INTERVAL;
      // One that has run no task may still be warming up.
      const longest = worker.worked ? LONGEST_STALL : this.options.startTimeout;
      if (stalledFor < longest || worker.load > 0 || !tasksWait) continue;
      const problem = `worker ${worker.pid} has taken no task for ${longest} ms, as code outside any task blocks it`;
      const fix = 'Look for a timer or a callback that runs a long loop or a synchronous wait.';
      worker.dismiss();
      if (worker.worked) console.error(`clpr: ${problem}. It is being replaced. ${fix}`);
      else {
        const message = `No task could start: ${problem}. ${fix}`;
        this.failedToStart((task) => new ClprError('CLPR_START_FAILED', message, { action: task?.action }));
      }
    }
  }

  watchIdle(): void {
    const { idleTimeout } = this.options;
    if (idleTimeout === undefined || this.idleTimer) return;
    const idle = (): PoolWorker[] => this.all.filter((worker) => worker.accepting && worker.load === 0);
    const since = Math.min(...idle().map((worker) => worker.activeAt));
    if (since === Number.POSITIVE_INFINITY) return;
    this.idleTimer = new Timer(since + idleTimeout - now(), () => {
      this.idleTimer = undefined;
      for (const worker of idle()) if (now() - worker.activeAt >= idleTimeout) worker.dismiss();
      this.watchIdle();
    }).unref();
  }

  onEnd(worker: PoolWorker, ending: Ending): void {
    this.all.splice(this.all.indexOf(worker), 1);
    for (const other of this.all) if (other.predecessor === worker) other.predecessor = undefined;
    if (this.all.length === 0) this.empty?.resolve();
    if (worker.worked) this.killedStarts = 0;
    if (worker.worked || worker.leaving) return;
    if (ending.signal && !ending.late && ++this.killedStarts <= KILLED_STARTS_ALLOWED) return;
    this.killedStarts = 0;
    this.failedToStart((task) => startFailure(ending, task?.action));
  }

  async close(force: boolean): Promise<void> {
    this.idleTimer?.cancel();
    if (this.all.length === 0) return;
    this.empty ??= deferred();
    for (const worker of this.all) worker.dismiss(force);
    await this.empty.promise;
  }

  private awaitsSuccessor(worker: PoolWorker): boolean {
    const closed = worker.leaving && worker.ready && !worker.killed && !worker.stalled;
    return closed && !this.all.some(({ predecessor }) => predecessor === worker);
  }

  private failedToStart(reason: (task?: Task) => unknown): void {
    if (this.all.some(({ ready, leaving, stalled, load }) => ready && !leaving && (!stalled || load > 0))) {
      if (this.pausedUntil === 0) console.error('clpr: going on with fewer workers.', reason());
      this.pausedUntil = now() + PAUSE_AFTER_FAILURE;
      return;
    }
    // Those still loading would fail the same way, and take later tasks with them.
    for (const worker of this.all) if (!worker.leaving) worker.dismiss();
    this.options.onStartFailed(reason);
  }
}
