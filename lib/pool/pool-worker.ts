import { now } from '../async/timer.js';
import type { FrameReader } from '../channel/frame-reader.js';
import { Frame, TASK_FLAG_BITS, TaskFlag, timeOf } from '../channel/frames.js';
import { type Payload, sizeOf } from '../codec/block.js';
import { pack } from '../codec/codec.js';
import { decode } from '../codec/decoder.js';
import { unpackThrown } from '../codec/thrown.js';
import { ClprError } from '../errors/clpr-error.js';
import { stopSignal } from '../process/limits.js';
import type { Activity, Sink } from '../runner/runner.js';
import type { Task } from '../runner/task.js';
import { crashFailure, type Ending } from '../worker/failures.js';
import type { Launcher } from '../worker/launcher.js';
import { WorkerProcess } from '../worker/worker-process.js';
import { Assignments } from './assignments.js';
import type { Lane } from './scheduler.js';

export interface WorkerOwner {
  /** `tasks` finished since the last call, and took this long together. */
  onActivity(milliseconds: number, tasks: number): void;
  expectsResult(copyTime: number): boolean;
  onSlotUsed(): void;
  onEnd(worker: PoolWorker, ending: Ending): void;
}

const SMALL_RESULT_WORDS = 64;

/** One worker of the pool, and the tasks that it holds. */
export class PoolWorker implements Lane<Task> {
  activeAt = 0;
  /** It takes no more tasks, and no longer counts toward the pool's size. */
  leaving = false;
  /** It started at least one task. */
  worked = false;
  /** It left a task unstarted though it had room, and has not answered since. */
  stalled = false;
  /** It was offered a task. */
  used = false;
  /** It gets no task until the worker whose slot it takes has gone, and freed its ports and files. */
  awaitsSlot = false;
  /** A task that only it may run is waiting, and gets its next free place. */
  reserved = false;
  /** All its tasks are streams that nobody is reading. */
  paused = false;
  killed = false;
  readonly tasks: Assignments;
  private readonly process: WorkerProcess;
  private readonly startedAt = now();
  private readonly actionIds = new Map<string, number>();
  private lastAction = '';
  private lastActionId = 0;
  /** The tasks for which it is being killed. What they still send is ignored. */
  private readonly stopped = new Set<Task>();
  private callsBack = false;
  private smallResults = true;
  private unflushed = false;
  private finished = 0;
  private finishedTime = 0;
  private lastCheck = '';
  private checksWithoutChange = 0;

  constructor(
    launcher: Launcher,
    private readonly sink: Sink,
    private readonly owner: WorkerOwner,
    readonly slot: number,
    private readonly tasksAtOnce: number,
    /** How many more tasks it may be given. */
    private allowance: number,
  ) {
    const data = launcher.settings.data();
    this.process = new WorkerProcess(
      launcher,
      { role: 'pool', tasksAtOnce, slot },
      {
        onFrame: (frame) => this.onFrame(frame),
        onDrained: () => this.onDrained(),
        expectsFrame: (copyTime) => this.tasks.size > 0 && owner.expectsResult(copyTime),
        onEnd: (ending) => this.onEnd(ending),
      },
    );
    this.process.child.keepAlive(false);
    this.tasks = new Assignments(this.process.channel.claims);
    if (data) this.tell(Frame.data, 0, 0, 0, data);
  }

  get pid(): number {
    return this.process.pid;
  }

  get ready(): boolean {
    return this.process.ready;
  }

  get load(): number {
    return this.tasks.load;
  }

  get running(): number {
    return Math.min(this.tasks.size, this.tasksAtOnce + this.tasks.setAside.size);
  }

  get accepting(): boolean {
    // A worker with a stream reads every frame as it comes, so nothing is sent ahead behind one.
    return !this.reserved && (this.tasks.streams.size === 0 ? this.available : this.hasFreePlace);
  }

  get hasFreePlace(): boolean {
    return this.load < this.tasksAtOnce && this.available;
  }

  private get available(): boolean {
    const { ready, channel } = this.process;
    const held = this.leaving || this.stalled || this.awaitsSlot;
    return ready && !held && this.allowance > 0 && !channel.backlogged;
  }

  /** It takes no more tasks, and another may start beside it. */
  get retiring(): boolean {
    return this.leaving || this.allowance === Number.NEGATIVE_INFINITY;
  }

  get hasUnstarted(): boolean {
    return this.tasks.hasUnstarted;
  }

  push(task: Task): void {
    const { onProgress, onOutput, maxMemory } = task.settings;
    if (this.tasks.size === 0) this.activeAt = now();
    this.tasks.add(task);
    this.allowance--;
    this.unflushed = this.used = true;
    const flags =
      (task.reportsStart ? TaskFlag.reportStart : 0) |
      (onProgress ? TaskFlag.reportProgress : 0) |
      (onOutput ? TaskFlag.reportOutput : 0) |
      (task.reader ? TaskFlag.stream : 0);
    this.callsBack ||= onProgress !== undefined || onOutput !== undefined;
    const kibibytes = Math.min(Math.ceil(maxMemory / 1024), 2 ** 31 - 1);
    const action = this.actionId(task.action);
    this.process.channel.send(
      Frame.task,
      task.claim,
      (action << TASK_FLAG_BITS) | flags,
      task.attempt,
      kibibytes,
      task,
    );
  }

  /** Sends a frame that is no task, at once. */
  tell(kind: number, id: number, a = 0, b = 0, value?: Payload): void {
    this.process.channel.send(kind, id, a, b, 0, value);
    this.process.channel.flush();
  }

  /** Lets other tasks have the places of its streams. */
  setStreamsAside(): void {
    for (const task of this.tasks.streams) this.tasks.setAside.add(task);
    if (this.allowance <= 0) this.retire();
  }

  /** Shows the worker its new tasks, and how many workers of its pool are busy. */
  flush(busyWorkers: number): void {
    this.process.shareWith(busyWorkers);
    if (!this.unflushed) return;
    this.unflushed = false;
    this.process.channel.flush();
  }

  /**
   * Takes results ahead of the event loop. Not if that would run a caller's callback in the middle of its
   * own code, and not large ones, which are better left in the ring until the caller can use them.
   */
  collect(): void {
    if (this.smallResults && !this.callsBack) this.process.collect();
  }

  recall(keep: number): Task[] {
    const recalled = this.tasks.recall(keep);
    this.allowance += recalled.length;
    return recalled;
  }

  /** Returns false if it has started. */
  takeBack(task: Task): boolean {
    const taken = this.tasks.takeBack(task);
    if (taken) this.allowance++;
    return taken;
  }

  holds(task: Task): boolean {
    return this.tasks.get(task.claim) === task;
  }

  held(): Task[] {
    return this.tasks.all();
  }

  activity(): Activity {
    const { pid, startedAt, running } = this;
    const since = this.tasksAtOnce === 1 && running === 1 ? this.activeAt : undefined;
    return { pid, startedAt, tasks: this.tasks.started(running), since };
  }

  /** Makes sure that the task does not start or go on. Returns true if the worker is killed for it. */
  stop(task: Task, reason: unknown): boolean {
    if (!this.holds(task) || this.takeBack(task)) return false;
    // With nothing left to start, the worker cannot move on to an innocent task before the signal lands.
    this.sink.requeue(this.recall(0));
    if (!this.process.drain()) {
      // A frame's handler cancelled it. The frames after that one may show that it has finished.
      void Promise.resolve().then(() => this.stop(task, reason));
      return false;
    }
    this.dismissIfSpent();
    if (!this.holds(task)) return false;
    this.stopped.add(task);
    this.kill(stopSignal(reason));
    return true;
  }

  /** Called at intervals. Moves its waiting tasks if it has stalled, and returns for how many calls it has been so. */
  checkStall(): number {
    if (this.leaving) return 0;
    const { channel } = this.process;
    const waiting = this.stalled ? -1 : this.tasks.firstUnstarted(this.tasksAtOnce);
    // A large value that is on its way counts as progress.
    const state = `${waiting} ${channel.backlogged ? channel.sent : 0}`;
    this.checksWithoutChange = waiting !== 0 && state === this.lastCheck ? this.checksWithoutChange + 1 : 0;
    this.lastCheck = state;
    if (this.checksWithoutChange > 0 && !this.stalled) {
      this.stalled = true;
      this.sink.requeue(this.recall(0));
      channel.post(Frame.ping, 0);
    }
    return this.checksWithoutChange;
  }

  /** It finishes the tasks that it has started, and then ends. */
  retire(): void {
    this.allowance = Number.NEGATIVE_INFINITY;
    this.sink.requeue(this.recall(0));
    this.dismissIfSpent();
  }

  /** Lets it end in good order if it is idle. Otherwise, or with `force`, it is killed. */
  dismiss(force = false): void {
    this.leaving = true;
    this.sink.requeue(this.recall(0));
    if (force || this.tasks.size > 0) this.kill();
    else if (!this.killed) this.process.dismiss();
  }

  private dismissIfSpent(): void {
    if (this.allowance <= 0 && this.tasks.size === 0 && !this.leaving) this.dismiss();
  }

  private kill(signal?: number): void {
    this.leaving = true;
    this.killed = true;
    this.process.terminate(signal);
  }

  private actionId(action: string): number {
    if (action === this.lastAction) return this.lastActionId;
    let id = this.actionIds.get(action);
    if (id === undefined) {
      id = this.actionIds.size;
      this.actionIds.set(action, id);
      this.process.channel.send(Frame.define, id, 0, 0, 0, pack(action));
    }
    this.lastAction = action;
    this.lastActionId = id;
    return id;
  }

  private onFrame(frame: FrameReader): void {
    const { kind } = frame;
    const task = this.tasks.get(frame.id);
    if (!task) {
      if (kind === Frame.retire) this.retire();
      else if (kind === Frame.ping) this.stalled = false;
      else if (kind === Frame.slotUsed) this.owner.onSlotUsed();
    } else if (kind === Frame.printed) {
      this.sink.printed(task, String(decode(frame)), frame.a);
    } else if (this.killed && this.stopped.has(task)) {
      return;
    } else if (kind === Frame.yielded) {
      this.sink.yielded(task, frame, frame.a);
    } else if (kind === Frame.finish) {
      task.reader?.onFinishing();
    } else if (kind === Frame.started) {
      this.sink.started(task, this.process, timeOf(frame));
    } else if (kind === Frame.progress) {
      this.sink.progressed(task, frame);
    } else {
      this.release(task);
      this.finished++;
      this.finishedTime += frame.a;
      this.smallResults = frame.end - frame.start <= SMALL_RESULT_WORDS;
      const time = task.reportsStart ? timeOf(frame) : undefined;
      if (kind === Frame.result) this.sink.succeeded(task, frame, time);
      else this.sink.failed(task, unpackThrown(frame), sizeOf(frame), time);
    }
  }

  private release(task: Task): void {
    this.worked = true;
    this.tasks.remove(task);
  }

  private onDrained(): void {
    const { finished, finishedTime } = this;
    this.finished = this.finishedTime = 0;
    if (finished > 0 || this.activeAt === 0) this.activeAt = this.ready ? now() : 0;
    this.dismissIfSpent();
    this.owner.onActivity(finishedTime / 1e4, finished);
  }

  private onEnd(ending: Ending): void {
    const dismissed = this.leaving;
    this.leaving = true;
    this.sink.requeue(this.recall(0));
    const lost = this.held();
    for (const task of lost) this.release(task);
    for (const task of lost) this.sink.failed(task, this.lossOf(task, ending));
    this.leaving = dismissed;
    if (
      ending.fatal &&
      (this.worked || (this.ready && !this.used && this.sink.pending === 0)) &&
      lost.length === 0
    ) {
      console.error(
        `clpr: worker ${ending.pid} died between tasks, and will be replaced:`,
        ending.fatal.error,
      );
    }
    this.owner.onEnd(this, ending);
  }

  private lossOf({ action }: Task, ending: Ending): ClprError {
    if (!this.killed) return crashFailure(ending, action);
    const { pid, exitCode, signal } = ending;
    const message =
      `"${action}" was killed with another task in its worker, which was cancelled or passed a limit. ` +
      (this.tasksAtOnce > 1
        ? 'Set "tasksPerWorker" to 1 to keep tasks apart, or use "retries".'
        : 'Tasks share a worker with a stream that is paused: raise "concurrency" to keep them apart.');
    return new ClprError('CLPR_KILLED', message, { action, pid, exitCode, signal });
  }
}
