import { now } from '../async/timer.js';
import type { FrameReader } from '../channel/frame-reader.js';
import { Frame, TaskFlag } from '../channel/frames.js';
import { type Payload, sizeOf } from '../codec/block.js';
import { pack } from '../codec/codec.js';
import { unpackThrown } from '../codec/thrown.js';
import { ClprError, codeOf } from '../errors/clpr-error.js';
import { SIGKILL } from '../process/signals.js';
import { crashFailure, type Ending } from '../worker/failures.js';
import type { Launcher } from '../worker/launcher.js';
import { hasLimits, watchLimits } from '../worker/limits.js';
import { startTimeOf } from '../worker/runtime.js';
import { WorkerProcess } from '../worker/worker-process.js';
import { Assignments } from './assignments.js';
import type { Lane } from './scheduler.js';
import type { Task } from './task.js';

export interface WorkerOwner {
  onResult(task: Task, result: Payload): void;
  onFailure(task: Task, error: unknown, bytes?: number): void;
  onProgress(task: Task, value: Payload): void;
  onReturned(tasks: Task[]): void;
  /** `tasks` finished since the last call, and took this long together. */
  onActivity(milliseconds: number, tasks: number): void;
  expectsResult(): boolean;
  onEnd(worker: PoolWorker, ending: Ending): void;
}

/** One worker of the pool, and the tasks that it holds. */
export class PoolWorker implements Lane<Task> {
  activeAt = 0;
  /** It takes no more tasks, and no longer counts toward the pool's size. */
  leaving = false;
  /** It started at least one task. */
  worked = false;
  private readonly process: WorkerProcess;
  private readonly tasks: Assignments;
  private readonly actionIds = new Map<string, number>();
  private lastAction = '';
  private lastActionId = 0;
  /** Tasks with limits that were seen to start. Most finish in the same drain, and never need a timer. */
  private readonly started = new Map<Task, number>();
  private readonly watched = new Map<Task, () => void>();
  private readonly verdicts = new Map<Task, unknown>();
  private reportsProgress = false;
  private killed = false;
  private unflushed = false;
  private finished = 0;
  private finishedTime = 0;

  constructor(
    launcher: Launcher,
    private readonly owner: WorkerOwner,
    private readonly tasksAtOnce: number,
    /** How many more tasks it may be given. */
    private allowance: number,
  ) {
    this.process = new WorkerProcess(
      launcher,
      { role: 'pool', tasksAtOnce },
      {
        onFrame: (frame) => this.onFrame(frame),
        onDrained: () => this.onDrained(),
        expectsFrame: () => this.tasks.size > 0 && owner.expectsResult(),
        onEnd: (ending) => this.onEnd(ending),
      },
    );
    this.process.child.keepAlive(false);
    this.tasks = new Assignments(this.process.channel.claims);
  }

  get ready(): boolean {
    return this.process.ready;
  }

  get load(): number {
    return this.tasks.size;
  }

  get running(): number {
    return Math.min(this.tasks.size, this.tasksAtOnce);
  }

  get accepting(): boolean {
    return this.process.ready && !this.leaving && this.allowance > 0 && !this.process.channel.backlogged;
  }

  get hasUnstarted(): boolean {
    return this.tasks.hasUnstarted;
  }

  push(task: Task): void {
    const { settings } = task;
    if (this.tasks.size === 0) this.activeAt = now();
    this.tasks.add(task);
    this.allowance--;
    this.unflushed = true;
    this.reportsProgress ||= settings.onProgress !== undefined;
    const flags =
      (hasLimits(settings) ? TaskFlag.reportStart : 0) | (settings.onProgress ? TaskFlag.reportProgress : 0);
    const kibibytes = Math.min(Math.ceil(settings.maxMemory / 1024), 2 ** 31 - 1);
    this.process.channel.send(
      Frame.task,
      task.id,
      (this.actionId(task.action) << 2) | flags,
      task.attempt,
      kibibytes,
      task,
    );
  }

  flush(): void {
    if (!this.unflushed) return;
    this.unflushed = false;
    this.process.channel.flush();
  }

  /** Takes results now, unless that would run a caller's `onProgress` in the middle of its own code. */
  collect(): void {
    if (!this.reportsProgress) this.process.collect();
  }

  recall(keep: number): Task[] {
    const recalled = this.tasks.recall(keep);
    this.allowance += recalled.length;
    return recalled;
  }

  /** False if it has started. */
  takeBack(task: Task): boolean {
    const taken = this.tasks.takeBack(task);
    if (taken) this.allowance++;
    return taken;
  }

  holds(task: Task): boolean {
    return this.tasks.get(task.id) === task;
  }

  all(): Task[] {
    return this.tasks.all();
  }

  /** Makes sure that the task does not start or go on. If it has to be killed, it fails with `reason`. */
  stop(task: Task, reason: unknown): void {
    if (this.takeBack(task)) return;
    // With nothing left to start, the worker cannot move on to an innocent task before the signal lands.
    this.owner.onReturned(this.recall(0));
    this.process.drain();
    if (!this.holds(task) || this.verdicts.has(task)) return;
    this.verdicts.set(task, reason);
    // A grace would let it take yet more memory.
    this.kill(codeOf(reason) === 'CLPR_MEMORY_LIMIT' ? SIGKILL : undefined);
  }

  /** Ends it now if it is busy, and otherwise lets it exit by itself. */
  dismiss(): void {
    this.leaving = true;
    this.owner.onReturned(this.recall(0));
    if (this.tasks.size > 0) this.kill();
    else if (!this.killed) this.process.dismiss();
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
    if (frame.kind === Frame.retire) {
      this.allowance = Number.NEGATIVE_INFINITY;
      this.owner.onReturned(this.recall(0));
      return;
    }
    const task = this.tasks.get(frame.id);
    if (!task || (this.killed && this.verdicts.has(task))) return;
    if (frame.kind === Frame.started) {
      this.started.set(task, startTimeOf(frame));
    } else if (frame.kind === Frame.progress) {
      this.owner.onProgress(task, frame);
    } else {
      this.release(task);
      this.finished++;
      this.finishedTime += frame.a;
      if (frame.kind === Frame.result) this.owner.onResult(task, frame);
      else this.owner.onFailure(task, unpackThrown(frame), sizeOf(frame));
    }
  }

  private release(task: Task): void {
    this.worked = true;
    this.tasks.remove(task);
    if (!hasLimits(task.settings) || this.started.delete(task)) return;
    this.watched.get(task)?.();
    this.watched.delete(task);
  }

  private onDrained(): void {
    if (this.started.size > 0) this.watchStarted();
    const { finished, finishedTime } = this;
    this.finished = this.finishedTime = 0;
    if (finished > 0 || this.activeAt === 0) this.activeAt = this.ready ? now() : 0;
    if (this.allowance <= 0 && this.tasks.size === 0 && !this.leaving) this.dismiss();
    this.owner.onActivity(finishedTime / 1e4, finished);
  }

  private watchStarted(): void {
    for (const [task, startedAt] of this.started) {
      const onExcess = (error: unknown): void => {
        this.stop(task, error);
        this.onDrained();
      };
      this.watched.set(
        task,
        watchLimits(task.action, task.settings, this.process.child.pid, startedAt, onExcess),
      );
    }
    this.started.clear();
  }

  private onEnd(ending: Ending): void {
    const dismissed = this.leaving;
    this.leaving = true;
    this.owner.onReturned(this.recall(0));
    const lost = this.all();
    for (const task of lost) {
      this.release(task);
      this.owner.onFailure(task, this.verdicts.get(task) ?? this.lossOf(task, ending));
    }
    this.leaving = dismissed;
    if (ending.fatal && this.worked && lost.length === 0) {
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
      'Set "tasksPerWorker" to 1 to keep tasks apart, or use "retries".';
    return new ClprError('CLPR_KILLED', message, { action, pid, exitCode, signal });
  }
}
