import { onAbort } from '../async/abort.js';
import { type Deferred, deferred } from '../async/deferred.js';
import { currentScope, type Scope } from '../async/scope.js';
import { Timer } from '../async/timer.js';
import { NO_BLOCK, type Payload } from '../codec/block.js';
import { type Codec, storable } from '../codec/codec.js';
import { release } from '../codec/encoder.js';
import { discard } from '../codec/scratch.js';
import { ClprError } from '../errors/clpr-error.js';
import { restoreClasses } from '../errors/remote.js';
import { hasLimits, type Watched } from '../process/limits.js';
import { mayRetry } from '../runner/options.js';
import type { Runner, Sink } from '../runner/runner.js';
import type { Task } from '../runner/task.js';
import { Attempt, type Observer } from './attempt.js';
import { type TaskEndEvent, taskEnds, taskStarts } from './events.js';
import { TaskQueue } from './task-queue.js';

/** How much work there is, and how much has ended. */
export interface Counts {
  /** The pool's live workers. */
  workers: number;
  /** Tasks and jobs that wait for a place or for a retry. */
  queued: number;
  /** Tasks and jobs under way. */
  running: number;
  /** Those that have returned a result. */
  completed: number;
  /** Those that have failed or were cancelled. */
  failed: number;
}

/** What only some tasks need. It is kept apart from them, so that a plain task costs no more than its fields. */
interface Extras {
  /** The caller's async context. */
  scope: Scope | undefined;
  stopListening: () => void;
  attempt: Attempt | undefined;
}

let lastId = 0;

/** Sees each task from its submission, through its attempts on one runner, to its one outcome. */
export class Supervisor extends TaskQueue implements Sink {
  readonly runner: Runner;
  observer: Observer | undefined;
  /** Each hears of a task that fails for good, while it still has its arguments. */
  readonly failureListeners = new Set<(task: Task, reason: unknown) => void>();
  private readonly extras = new Map<Task, Extras>();
  private readonly retryTimers = new Map<Task, Timer>();
  /** Tasks with limits that have just started. Most end in the same turn, and never need a timer. */
  private unwatched: Task[] = [];
  private drained: Deferred<void> | undefined;
  private unsettled = 0;
  private successes = 0;
  private failures = 0;

  constructor(
    makeRunner: (sink: Sink) => Runner,
    private readonly codec: Codec,
    private readonly maxQueue: number = Number.POSITIVE_INFINITY,
  ) {
    super();
    this.runner = makeRunner(this);
  }

  get draining(): boolean {
    return this.drained !== undefined;
  }

  /** Throws CLPR_LIMIT if the queue is full. A batch does not ask, as it bounds itself. */
  checkRoom(action: string): void {
    const waiting = this.unsettled - this.runner.width;
    if (waiting < this.maxQueue) return;
    throw new ClprError(
      'CLPR_LIMIT',
      `"${action}" was refused: ${waiting} tasks are waiting, and "maxQueue" allows ${this.maxQueue}. ` +
        'Use map(), which takes its input as it goes, or raise the limit.',
      { action },
    );
  }

  /** Call it in the caller's async context. The task waits for `flush`. */
  submit(task: Task, signal?: AbortSignal): void {
    // Now, since arguments are captured at the call.
    if (task.shared && this.runner.remote) makeStorable(task);
    task.id = ++lastId;
    this.unsettled++;
    this.add(task);
    const observed = taskStarts.hasSubscribers || taskEnds.hasSubscribers;
    const { onProgress, onOutput } = task.settings;
    const callsBack = observed || onProgress !== undefined || onOutput !== undefined || this.codec.hasLoader;
    task.reportsStart ||=
      observed || this.observer !== undefined || (hasLimits(task.settings) && !this.runner.remote);
    if (callsBack || task.reportsStart || signal) this.addExtras(task, callsBack, signal);
  }

  flush(): void {
    this.runner.dispatch();
  }

  cancel(task: Task, reason: unknown, status: 'failed' | 'killed' = 'killed'): void {
    if (task.settled) return;
    this.reject(task, status, reason);
    this.runner.stop(task, reason);
  }

  /** Cancels the task only if it has not started. */
  withdraw(task: Task, reason: unknown): void {
    if (this.runner.recall?.(task)) this.cancel(task, reason);
  }

  cancelAll(reason: (task: Task) => unknown): void {
    // Waiting tasks first, so that none takes the place of one that is stopped.
    for (let task = this.next(); task; task = this.next()) this.cancel(task, reason(task));
    for (const task of [...this.pinned, ...this.retryTimers.keys(), ...this.runner.held()])
      this.cancel(task, reason(task));
  }

  counts(): Counts {
    const { workers = 0, running = this.runner.held().filter(({ settled }) => !settled).length } =
      this.runner;
    const queued = Math.max(this.unsettled - running, 0);
    return { workers, queued, running, completed: this.successes, failed: this.failures };
  }

  /** Resolves when no task is unsettled. */
  async drain(): Promise<void> {
    if (this.unsettled === 0) return;
    this.drained ??= deferred();
    const { promise } = this.drained;
    // The runner may have stopped keeping this process alive for streams that nobody reads.
    this.flush();
    await promise;
  }

  started(task: Task, process: Watched | { pid: number }, time: number): void {
    const extras = task.reportsStart ? this.extras.get(task) : undefined;
    if (!extras) return;
    this.endAttempt(extras, 'failed');
    const attempt = new Attempt(task, process, time, this.observer);
    extras.attempt = attempt;
    if (hasLimits(task.settings) && this.unwatched.push(task) === 1) void Promise.resolve().then(this.watch);
    inScope(extras, () => attempt.announce());
  }

  progressed(task: Task, value: Payload): void {
    this.callBack(task, () =>
      task.settings.onProgress?.(this.codec.read(value, 'progress value', task.action)),
    );
  }

  printed(task: Task, text: string, fd: number): void {
    this.callBack(task, () => task.settings.onOutput?.(text, fd === 1 ? 'stdout' : 'stderr'));
  }

  yielded(task: Task, value: Payload, weight: number): void {
    this.callBack(task, () =>
      task.reader?.onValue(this.codec.read(value, 'yielded value', task.action), weight),
    );
  }

  succeeded(task: Task, result: Payload, time?: number): void {
    if (task.settled) return;
    let value: unknown;
    try {
      value = this.codec.hasLoader ? this.load(task, result) : this.codec.read(result, 'result', task.action);
    } catch (error) {
      if (!task.settled) this.reject(task, 'failed', error, undefined, time);
      return;
    }
    // The loader is users' code, and may have cancelled it.
    if (task.settled) return;
    release(task);
    this.successes++;
    this.settle(task, 'done', time);
    task.succeed(value, result);
  }

  failed(task: Task, error: unknown, bytes?: number, time?: number): void {
    if (task.settled) return;
    const extras = this.extras.get(task);
    const reason = extras?.attempt?.excess ?? error;
    if (this.runner.remote || task.reader?.begun || !mayRetry(reason, task.attempt, task.settings.retries)) {
      this.reject(task, 'failed', reason, bytes, time);
      return;
    }
    const retry = (): void => {
      this.retryTimers.delete(task);
      this.add(task);
      this.flush();
    };
    task.attempt++;
    const { retryDelay } = task.settings;
    this.remove(task);
    // With no delay it keeps its turn, ahead of later tasks.
    if (retryDelay === 0) this.add(task);
    else this.retryTimers.set(task, new Timer(retryDelay, retry));
    if (extras) this.endAttempt(extras, 'failed', time);
  }

  retrying(task: Task): void {
    const extras = this.extras.get(task);
    if (extras) this.endAttempt(extras, 'failed');
  }

  private addExtras(task: Task, callsBack: boolean, signal: AbortSignal | undefined): void {
    const abort = (): void => this.cancel(task, signal?.reason);
    const scope = callsBack ? currentScope() : undefined;
    this.extras.set(task, { scope, stopListening: onAbort(signal, abort), attempt: undefined });
    if (signal?.aborted) abort();
  }

  /** Runs users' code, whose error cancels the task. */
  private callBack(task: Task, body: () => void): void {
    if (task.settled) return;
    try {
      inScope(this.extras.size > 0 ? this.extras.get(task) : undefined, body);
    } catch (error) {
      this.cancel(task, error, 'failed');
    }
  }

  private load(task: Task, result: Payload): unknown {
    return inScope(this.extras.get(task), () => this.codec.read(result, 'result', task.action));
  }

  private readonly watch = (): void => {
    const tasks = new Set(this.unwatched);
    this.unwatched = [];
    for (const task of tasks) this.extras.get(task)?.attempt?.watch((error) => this.runner.stop(task, error));
  };

  private endAttempt(extras: Extras, status: TaskEndEvent['status'], time?: number): void {
    const { attempt } = extras;
    extras.attempt = undefined;
    if (attempt) inScope(extras, () => attempt.end(status, time));
  }

  private reject(
    task: Task,
    status: 'failed' | 'killed',
    reason: unknown,
    bytes?: number,
    time?: number,
  ): void {
    this.failures++;
    restoreClasses(reason, this.codec.errors);
    for (const listener of this.failureListeners) listener(task, reason);
    discard(task.block);
    this.settle(task, status, time);
    task.fail(reason, bytes);
  }

  private settle(task: Task, status: TaskEndEvent['status'], time: number | undefined): void {
    task.settled = true;
    task.block = NO_BLOCK;
    task.shared = undefined;
    if (task.attempt > 1) this.retryTimers.get(task)?.cancel();
    if (task.attempt === 1 || !this.retryTimers.delete(task)) this.remove(task);
    if (--this.unsettled === 0) {
      this.drained?.resolve();
      this.drained = undefined;
    }
    const extras = this.extras.size > 0 ? this.extras.get(task) : undefined;
    if (!extras) return;
    this.extras.delete(task);
    extras.stopListening();
    this.endAttempt(extras, status, time);
  }
}

function makeStorable(task: Task): void {
  const stored = storable(task);
  discard(task.block);
  Object.assign(task, stored);
}

function inScope<Result>(extras: Extras | undefined, body: () => Result): Result {
  return extras?.scope ? extras.scope.runInAsyncScope(body) : body();
}
