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
const LONGEST_PAUSE = 60_000;

export interface WorkerSetOptions {
  concurrency: number;
  minWorkers: number;
  idleTimeout: number | undefined;
  startTimeout: number;
  /** Throws CLPR_START_FAILED. */
  startWorker(slot: number): PoolWorker;
  /** It is time to try again to start the least number of workers. */
  onRetry(): void;
  /** With a slot, the worker for that one could not be started. Without, no worker runs and none could be. */
  onStartFailed(reason: (task: Task) => unknown, slot?: number): void;
}

/** It is ending in good order, which may take its clean-ups some time. */
function isClosing(worker: PoolWorker): boolean {
  return worker.leaving && worker.ready && !worker.killed && !worker.stalled;
}

/** Which workers exist: it starts them on demand, replaces blocked ones, and stops trying when the entry is broken. */
export class WorkerSet {
  /** A task has asked for its slot, so from now on no two workers use one at once. */
  slotsUsed = false;
  /** Those who wait for the least number of workers to load. */
  loading: Deferred<void> | undefined;
  /** Set after a failed start. Until it fires, a worker starts only if something asks for one. */
  private backOff: Timer | undefined;
  private failedStarts = 0;
  private overlapping = false;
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
      if (!this.start(this.nextSlot())) return;
    }
  }

  inSlot(slot: number): PoolWorker | undefined {
    return this.all.find((worker) => worker.slot === slot && !worker.retiring);
  }

  /** Returns false if that failed. */
  start(slot: number): boolean {
    try {
      this.overlapping ||= this.all.some((other) => other.slot === slot);
      this.all.push(this.options.startWorker(slot));
      this.updateWaits();
      return true;
    } catch (error) {
      this.failedToStart(() => error, slot);
      return false;
    }
  }

  /** Resolves once `minWorkers` have loaded, or one. Call `keepLeast` after it. */
  whenLoaded(): Promise<void> {
    this.endBackOff();
    this.loading ??= deferred();
    return this.loading.promise;
  }

  /** Starts the workers that must exist whether or not there are tasks. */
  keepLeast(limit: number): void {
    const least = Math.min(Math.max(this.options.minWorkers, this.loading ? 1 : 0), limit);
    if (least === 0) return;
    if (!this.backOff) this.grow(least, limit);
    if (!this.loading || this.all.filter(({ ready, retiring }) => ready && !retiring).length < least) return;
    this.loading.resolve();
    this.loading = undefined;
  }

  /** Holds back each worker whose slot an earlier one may still be using. */
  updateWaits(): void {
    if (!this.overlapping) return;
    this.overlapping = false;
    for (const [index, worker] of this.all.entries()) {
      const earlier = this.all.slice(0, index).filter(({ slot }) => slot === worker.slot);
      this.overlapping ||= earlier.length > 0;
      // Not for a paused stream, whose reader may be waiting for the new worker.
      worker.awaitsSlot = earlier.some(
        (other) => isClosing(other) || (this.slotsUsed && other.used && !other.paused),
      );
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
      if (stalledFor < longest || worker.tasks.size > 0 || !tasksWait) continue;
      const problem = `worker ${worker.pid} has taken no task for ${longest} ms, as code outside any task blocks it`;
      const fix = 'Look for a timer or a callback that runs a long loop or a synchronous wait.';
      worker.dismiss();
      if (worker.worked) console.error(`clpr: ${problem}. It is being replaced. ${fix}`);
      else {
        const message = `No task could start: ${problem}. ${fix}`;
        this.failedToStart(
          (task) => new ClprError('CLPR_START_FAILED', message, { action: task?.action }),
          worker.slot,
        );
      }
    }
  }

  watchIdle(): void {
    const { idleTimeout, minWorkers } = this.options;
    if (idleTimeout === undefined || this.idleTimer) return;
    const idle = (): PoolWorker[] => {
      const live = this.all.filter(({ retiring }) => !retiring);
      const spare =
        minWorkers === 0 ? live : live.sort((one, other) => one.slot - other.slot).slice(minWorkers);
      return spare.filter((worker) => worker.accepting && worker.tasks.size === 0);
    };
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
    if (this.all.length === 0) this.empty?.resolve();
    // One that only stood by shows that the entry loads, too.
    const proven =
      worker.worked || (worker.ready && !worker.used && now() - worker.activeAt > PAUSE_AFTER_FAILURE);
    if (proven) this.killedStarts = this.failedStarts = 0;
    if (proven || worker.leaving) return;
    if (ending.signal && !ending.late && ++this.killedStarts <= KILLED_STARTS_ALLOWED) return;
    this.killedStarts = 0;
    this.failedToStart((task) => startFailure(ending, task?.action), worker.slot);
  }

  async close(force: boolean): Promise<void> {
    this.idleTimer?.cancel();
    this.endBackOff();
    this.loading?.reject(
      new ClprError('CLPR_CLOSED', 'The orchestrator was closed before its workers were ready.'),
    );
    if (this.all.length === 0) return;
    this.empty ??= deferred();
    for (const worker of this.all) worker.dismiss(force);
    await this.empty.promise;
  }

  /** That of a worker which is closing, or else a free one, or else that of any worker which is on its way out. */
  private nextSlot(): number {
    const vacant = this.all.filter((worker) => worker.retiring && !this.inSlot(worker.slot));
    const taken = new Set(this.all.map(({ slot }) => slot));
    let free = 0;
    while (taken.has(free)) free++;
    return vacant.find(isClosing)?.slot ?? (free < this.options.concurrency ? free : vacant[0].slot);
  }

  private endBackOff(): void {
    this.backOff?.cancel();
    this.backOff = undefined;
    this.pausedUntil = Math.min(this.pausedUntil, 1);
  }

  private failedToStart(reason: (task?: Task) => unknown, slot: number): void {
    const pause = Math.min(PAUSE_AFTER_FAILURE * 2 ** this.failedStarts++, LONGEST_PAUSE);
    this.backOff ??= new Timer(pause, () => {
      this.endBackOff();
      this.options.onRetry();
    }).unref();
    this.loading?.reject(reason());
    this.loading = undefined;
    if (this.all.some(({ ready, leaving, stalled, load }) => ready && !leaving && (!stalled || load > 0))) {
      this.options.onStartFailed(reason, slot);
      if (this.pausedUntil === 0) console.error('clpr: going on with fewer workers.', reason());
      this.pausedUntil = now() + PAUSE_AFTER_FAILURE;
      return;
    }
    // Those still loading would fail the same way, and take later tasks with them.
    for (const worker of this.all) if (!worker.leaving) worker.dismiss();
    this.options.onStartFailed(reason);
  }
}
