import { ignore } from '../async/abort.js';
import { type Deferred, deferred } from '../async/deferred.js';
import { now, Timer } from '../async/timer.js';
import { NO_BLOCK, type Payload, recycle } from '../codec/block.js';
import type { Codec } from '../codec/codec.js';
import type { Ending } from '../worker/failures.js';
import type { Launcher } from '../worker/launcher.js';
import { isWorthRetrying } from '../worker/task-options.js';
import { PoolWorker, type WorkerOwner } from './pool-worker.js';
import { Scheduler } from './scheduler.js';
import type { Counts, Executor, Task } from './task.js';
import { Workforce } from './workforce.js';

export interface PoolSettings {
  concurrency: number;
  tasksPerWorker: number;
  maxTasksPerWorker: number;
  idleTimeout: number | undefined;
}

/** The longest task, in milliseconds, whose result is worth spinning for. */
const QUICK_TASK = 0.05;
const SUBMITS_PER_LOOK = 128;
const SMALL_WORDS = 64;

/** Runs tasks on warm workers of this machine, and sees each one through its tries to its outcome. */
export class Pool implements Executor, WorkerOwner {
  readonly width: number;
  private readonly codec: Codec;
  private readonly scheduler: Scheduler<Task>;
  private readonly workforce: Workforce;
  private readonly retrying = new Map<Task, Timer>();
  // Workers never keep this process alive; this does, while there are tasks.
  private readonly anchor = setInterval(ignore, 2 ** 31 - 1).unref();
  private recheck: Timer | undefined;
  private drained: Deferred<void> | undefined;
  /** No worker could take another task at the last look, so a new task need not look again. */
  private saturated = false;
  private piledUp = 0;
  /** Larger results are better left in the ring: the caller cannot use them before its loop ends. */
  private small = true;
  private destroyed = false;
  private completed = 0;
  private failed = 0;

  constructor(
    launcher: Launcher,
    private readonly settings: PoolSettings,
  ) {
    const { concurrency, tasksPerWorker, maxTasksPerWorker, idleTimeout } = settings;
    this.width = concurrency * tasksPerWorker;
    this.codec = launcher.settings.codec;
    this.scheduler = new Scheduler(tasksPerWorker);
    this.workforce = new Workforce(this.scheduler.lanes as PoolWorker[], {
      concurrency,
      idleTimeout,
      hire: () => new PoolWorker(launcher, this, tasksPerWorker, maxTasksPerWorker),
      onStartFailed: (reason) => this.failQueued(reason),
    });
  }

  get appetite(): number {
    return (this.scheduler.depth + 1) * this.settings.concurrency;
  }

  get waiting(): number {
    return this.scheduler.unsettled - this.width;
  }

  submit(task: Task): void {
    if (this.scheduler.unsettled === 0) this.anchor.ref();
    this.scheduler.add(task);
    if (task.settings.priority !== 0) this.saturated = false;
  }

  flush(): void {
    if (!this.saturated) this.dispatch();
    // A caller that submits in one long loop would otherwise leave the workers idle until its end.
    else if (this.small && ++this.piledUp % SUBMITS_PER_LOOK === 0) {
      for (const worker of [...this.workforce.workers]) worker.collect();
    }
  }

  cancel(task: Task, reason: unknown): void {
    if (task.settled) return;
    this.retrying.get(task)?.cancel();
    this.retrying.delete(task);
    this.reject(task, reason);
    if (task.id === 0) return;
    this.workforce.workers.find((worker) => worker.holds(task))?.stop(task, reason);
    // Not yet: one abort cancels many tasks, and none of them should start meanwhile.
    this.dispatchIn(0);
  }

  withdraw(task: Task, reason: unknown): void {
    const holder = this.workforce.workers.find((worker) => worker.holds(task));
    if (!holder || holder.takeBack(task)) this.cancel(task, reason);
  }

  counts(): Counts {
    let running = 0;
    for (const worker of this.workforce.workers) if (!worker.leaving) running += worker.running;
    const { completed, failed } = this;
    const queued = Math.max(this.scheduler.unsettled - running, 0);
    return { workers: this.workforce.size, queued, running, completed, failed };
  }

  async drain(): Promise<void> {
    if (this.scheduler.unsettled === 0) return;
    this.drained ??= deferred();
    await this.drained.promise;
  }

  destroy(reason: (task: Task) => unknown): Promise<void> {
    this.destroyed = true;
    const gone = this.workforce.dismissAll();
    const held = this.workforce.workers.flatMap((worker) => worker.all());
    for (const task of [...held, ...this.retrying.keys()]) this.cancel(task, reason(task));
    this.failQueued(reason);
    this.recheck?.cancel();
    clearInterval(this.anchor);
    return gone;
  }

  onResult(task: Task, result: Payload): void {
    if (task.settled) return;
    let value: unknown;
    try {
      value = this.codec.read(result, 'result', task.action);
    } catch (error) {
      this.reject(task, error);
      return;
    }
    if (task.settled) return;
    recycle(task.block);
    this.small = result.end - result.start <= SMALL_WORDS;
    this.completed++;
    this.settle(task);
    task.succeed(value, result);
  }

  onFailure(task: Task, error: unknown, bytes?: number): void {
    if (task.settled) return;
    if (task.attempt > task.settings.retries || !isWorthRetrying(error)) {
      this.reject(task, error, bytes);
      return;
    }
    task.attempt++;
    const again = (): void => {
      this.retrying.delete(task);
      this.scheduler.requeue([task]);
      this.dispatch();
    };
    this.retrying.set(task, new Timer(task.settings.retryDelay, again));
  }

  onProgress(task: Task, value: Payload): void {
    if (task.settled) return;
    try {
      task.settings.onProgress?.(this.codec.read(value, 'progress value', task.action));
    } catch (error) {
      this.cancel(task, error);
    }
  }

  onReturned(tasks: Task[]): void {
    this.scheduler.requeue(tasks);
  }

  onActivity(milliseconds: number, tasks: number): void {
    if (tasks > 0) this.scheduler.observe(milliseconds, tasks);
    this.dispatch();
  }

  expectsResult(): boolean {
    // With more tasks about, the workers need the cores.
    return this.scheduler.unsettled === 1 && this.scheduler.taskTime < QUICK_TASK;
  }

  onEnd(worker: PoolWorker, ending: Ending): void {
    this.workforce.onEnd(worker, ending);
    this.dispatch();
  }

  private dispatch(): void {
    if (this.destroyed) return;
    const { scheduler, workforce } = this;
    if (scheduler.unsettled > 0) {
      const delay = scheduler.dispatch(scheduler.unsettled > 1 ? now() : 0);
      if (delay !== undefined) this.dispatchIn(delay);
      for (const worker of workforce.workers) worker.flush();
      workforce.growTo(Math.ceil((scheduler.unsettled - this.retrying.size) / this.settings.tasksPerWorker));
    }
    this.saturated = scheduler.unsettled - this.retrying.size > this.appetite;
    workforce.watchIdle();
  }

  private dispatchIn(delay: number): void {
    this.recheck ??= new Timer(delay, () => {
      this.recheck = undefined;
      this.dispatch();
    }).unref();
  }

  private failQueued(reason: (task: Task) => unknown): void {
    for (let task = this.scheduler.next(); task; task = this.scheduler.next())
      this.reject(task, reason(task));
  }

  private reject(task: Task, reason: unknown, bytes?: number): void {
    this.failed++;
    this.saturated = false;
    this.settle(task);
    task.fail(reason, bytes);
  }

  private settle(task: Task): void {
    task.settled = true;
    task.block = NO_BLOCK;
    this.scheduler.remove(task);
    if (this.scheduler.unsettled > 0) return;
    this.anchor.unref();
    this.drained?.resolve();
    this.drained = undefined;
  }
}
