import { now, Timer } from '../async/timer.js';
import type { Runner, Sink } from '../runner/runner.js';
import type { Task } from '../runner/task.js';
import type { Ending } from '../worker/failures.js';
import type { Launcher } from '../worker/launcher.js';
import { PoolWorker, type WorkerOwner } from './pool-worker.js';
import { Scheduler } from './scheduler.js';
import { Share } from './share.js';
import { CHECK_INTERVAL, WorkerSet } from './worker-set.js';

export interface PoolSettings {
  concurrency: number;
  tasksPerWorker: number;
  maxTasksPerWorker: number;
  idleTimeout: number | undefined;
  /** This pool is inside a worker, and divides its concurrency with that worker's busy siblings. */
  shared: boolean;
}

/** The longest task, in milliseconds, whose result is worth spinning for. */
const QUICK_TASK = 0.05;
const SUBMITS_PER_LOOK = 384;

/** The runner for warm workers on this machine. */
export class Pool implements Runner, WorkerOwner {
  readonly width: number;
  private readonly scheduler: Scheduler<Task>;
  private readonly members: WorkerSet;
  /** Looks for stalled workers. Workers never keep this process alive; this does, while there are tasks. */
  private watchdog: Timer | undefined;
  private recheck: Timer | undefined;
  /** No worker could take another task at the last look, so a new task need not look again. */
  private saturated = false;
  private readonly share: Share | undefined;
  private finishedLately = false;
  private piledUp = 0;
  private closed = false;

  constructor(
    private readonly sink: Sink,
    launcher: Launcher,
    private readonly settings: PoolSettings,
  ) {
    const { concurrency, tasksPerWorker, maxTasksPerWorker, idleTimeout } = settings;
    this.width = concurrency * tasksPerWorker;
    this.share = settings.shared ? new Share(concurrency) : undefined;
    this.scheduler = new Scheduler(sink, tasksPerWorker);
    this.members = new WorkerSet(this.scheduler.lanes as PoolWorker[], {
      idleTimeout,
      startTimeout: launcher.settings.startTimeout,
      startWorker: () => new PoolWorker(launcher, sink, this, tasksPerWorker, maxTasksPerWorker),
      onStartFailed: (reason) => {
        for (let task = sink.next(); task; task = sink.next()) sink.cancel(task, reason(task));
      },
    });
  }

  get demand(): number {
    return (this.scheduler.depth + 1) * this.settings.concurrency;
  }

  get workers(): number {
    return this.members.size;
  }

  get running(): number {
    return this.members.all.reduce((sum, worker) => sum + (worker.leaving ? 0 : worker.running), 0);
  }

  dispatch(): void {
    if (!this.saturated || this.sink.mixedPriorities) this.assign();
    // A caller that submits in one long loop would otherwise leave the workers idle until its end.
    else if (++this.piledUp % SUBMITS_PER_LOOK === 0)
      for (const worker of [...this.members.all]) worker.collect();
  }

  held(): Task[] {
    return this.members.all.flatMap((worker) => worker.held());
  }

  stop(task: Task, reason: unknown): boolean {
    this.saturated = false;
    // Not yet: one abort cancels many tasks, and none of them should start meanwhile.
    this.assignIn(0);
    return this.holderOf(task)?.stop(task, reason) ?? false;
  }

  recall(task: Task): boolean {
    return this.holderOf(task)?.takeBack(task) ?? true;
  }

  close(force: boolean): Promise<void> {
    this.closed = true;
    this.recheck?.cancel();
    this.watchdog?.cancel();
    return this.members.close(force);
  }

  onActivity(milliseconds: number, tasks: number): void {
    this.finishedLately ||= tasks > 0;
    if (tasks > 0) this.scheduler.observe(milliseconds, tasks);
    this.assign();
  }

  expectsResult(copyTime: number): boolean {
    // With more tasks about, the workers need the cores.
    return this.sink.pending === 1 && this.scheduler.taskTime < QUICK_TASK + copyTime;
  }

  onEnd(worker: PoolWorker, ending: Ending): void {
    this.members.onEnd(worker, ending);
    this.assign();
  }

  private holderOf(task: Task): PoolWorker | undefined {
    return task.claim === 0 ? undefined : this.members.all.find((worker) => worker.holds(task));
  }

  private get limit(): number {
    return this.share?.limit ?? this.settings.concurrency;
  }

  private assign(): void {
    if (this.closed) return;
    const { sink, members } = this;
    if (sink.pending > 0) {
      const wanted = Math.ceil(sink.pending / this.settings.tasksPerWorker);
      const busy = Math.min(wanted, this.limit);
      const delay = this.scheduler.dispatch(sink.pending > 1 ? now() : 0);
      if (delay !== undefined) this.assignIn(delay);
      for (const worker of members.all) worker.flush(busy);
      members.grow(wanted, this.limit);
      this.watchdog ??= Timer.every(CHECK_INTERVAL, this.check);
    }
    this.saturated = sink.pending > this.demand || this.scheduler.feedsInBulk;
    this.watchdog?.keepAlive(sink.pending > 0);
    members.watchIdle();
  }

  private assignIn(delay: number): void {
    this.recheck ??= new Timer(delay, () => {
      this.recheck = undefined;
      this.assign();
    }).unref();
  }

  private readonly check = (): void => {
    const { sink, members, share } = this;
    share?.check(!this.finishedLately && sink.pending > this.running, sink.pending === 0);
    this.finishedLately = false;
    members.checkStalls(sink.queued > 0);
    members.shrink(this.limit);
    this.assign();
    if (sink.pending > 0 || (share && members.size > 1)) return;
    this.watchdog?.cancel();
    this.watchdog = undefined;
  };
}
