import { now, Timer } from '../async/timer.js';
import { Frame } from '../channel/frames.js';
import type { Activity, Runner, Sink } from '../runner/runner.js';
import type { Task } from '../runner/task.js';
import type { Ending } from '../worker/failures.js';
import type { Launcher } from '../worker/launcher.js';
import { usableCpus } from './cpus.js';
import { checkStreams } from './paused-streams.js';
import { PoolWorker, type WorkerOwner } from './pool-worker.js';
import { Scheduler } from './scheduler.js';
import { Share } from './share.js';
import { CHECK_INTERVAL, WorkerSet } from './worker-set.js';

export interface PoolSettings {
  concurrency: number;
  minWorkers: number;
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
  private reserving = false;
  private finishedLately = false;
  private quietFor = 0;
  private piledUp = 0;
  private closed = false;

  constructor(
    private readonly sink: Sink,
    launcher: Launcher,
    private readonly settings: PoolSettings,
  ) {
    const { concurrency, minWorkers, tasksPerWorker, maxTasksPerWorker, idleTimeout } = settings;
    this.width = concurrency * tasksPerWorker;
    this.share = settings.shared ? new Share(concurrency) : undefined;
    let cores: number | undefined;
    this.scheduler = new Scheduler(sink, tasksPerWorker, () => (cores ??= usableCpus()));
    this.members = new WorkerSet(this.scheduler.lanes as PoolWorker[], {
      concurrency,
      minWorkers,
      idleTimeout,
      startTimeout: launcher.settings.startTimeout,
      startWorker: (slot) => new PoolWorker(launcher, sink, this, slot, tasksPerWorker, maxTasksPerWorker),
      onRetry: () => this.assign(),
      onStartFailed: (reason, slot) => {
        for (const task of [...sink.pinned])
          if ((slot ?? task.slot) === task.slot) sink.cancel(task, reason(task));
        if (slot !== undefined) return;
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

  /** The slots of the live workers. */
  get slots(): number[] {
    return this.members.all.filter(({ retiring }) => !retiring).map(({ slot }) => slot);
  }

  /** Resolves once `minWorkers` have loaded, or one. */
  ready(): Promise<void> {
    const loaded = this.members.whenLoaded();
    this.assign();
    return loaded;
  }

  /** Each finishes the tasks that it has started, and new ones take their places. */
  replaceWorkers(): void {
    for (const worker of [...this.members.all]) worker.retire();
    this.assign();
  }

  /** Lets a stream's generator run further ahead. */
  allow(task: Task, values: number, bytes: number): void {
    this.holderOf(task)?.tell(Frame.demand, task.claim, values, bytes);
  }

  /** Asks a stream's generator to end. Returns false if it has not started, and now never will. */
  finish(task: Task): boolean {
    const holder = this.holderOf(task);
    if (!holder || holder.takeBack(task)) return false;
    holder.tell(Frame.finish, task.claim);
    return true;
  }

  /** Has it look again at what it should start, and at whether this process must stay alive. */
  wake(): void {
    this.assign();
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

  activity(): Activity[] {
    return this.members.all.filter(({ leaving }) => !leaving).map((worker) => worker.activity());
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

  onSlotUsed(): void {
    this.members.slotsUsed = true;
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
    members.updateWaits();
    if (this.reserving || sink.pinned.size > 0) this.assignPinned();
    if (sink.pending > 0) {
      const wanted = Math.ceil((sink.pending - sink.pinned.size) / this.settings.tasksPerWorker);
      const busy = Math.min(wanted, this.limit);
      const delay = this.scheduler.dispatch(sink.pending > 1 ? now() : 0);
      if (delay !== undefined) this.assignIn(delay);
      for (const worker of members.all) worker.flush(busy);
      members.grow(wanted, this.limit);
    }
    members.keepLeast(this.limit);
    const needed = sink.pending > 0 || members.loading !== undefined;
    if (needed) this.watchdog ??= Timer.every(CHECK_INTERVAL, this.check);
    this.saturated = sink.pending > this.demand || this.scheduler.feedsInBulk;
    this.watchdog?.keepAlive(needed);
    members.watchIdle();
  }

  /** A task that only one worker may run takes that worker's next free place, ahead of the queue. */
  private assignPinned(): void {
    const { sink, members } = this;
    for (const worker of members.all) worker.reserved = false;
    for (const task of sink.pinned) {
      const slot = task.slot as number;
      if (!members.inSlot(slot)) members.start(slot);
      const worker = members.inSlot(slot);
      if (!worker) continue;
      if (worker.hasFreePlace && sink.pinned.delete(task)) worker.push(task);
      else worker.reserved = true;
    }
    this.reserving = sink.pinned.size > 0;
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
    this.quietFor = this.finishedLately || sink.queued === 0 ? 0 : this.quietFor + CHECK_INTERVAL;
    this.finishedLately = false;
    members.checkStalls(sink.queued + sink.pinned.size > 0);
    if (sink.pinned.size === 0) members.shrink(this.limit);
    const onlyPaused = checkStreams(members.all, sink, this.quietFor);
    this.assign();
    // A stream that nobody reads must not keep this process alive.
    if (onlyPaused && !sink.draining && !members.loading) {
      this.watchdog?.keepAlive(false);
      this.saturated = false;
    }
    if (sink.pending > 0 || members.loading || (share && members.size > 1)) return;
    this.watchdog?.cancel();
    this.watchdog = undefined;
  };
}
