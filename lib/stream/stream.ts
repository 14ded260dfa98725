import { type Deferred, deferred } from '../async/deferred.js';
import { currentScope, type Scope } from '../async/scope.js';
import { Timer } from '../async/timer.js';
import { StreamWindow } from '../channel/frames.js';
import { discard } from '../codec/scratch.js';
import { ClprError } from '../errors/clpr-error.js';
import { rejectToCaller } from '../errors/remote.js';
import type { Pool } from '../pool/pool.js';
import type { TaskSettings } from '../runner/options.js';
import { type Reader, Task } from '../runner/task.js';
import type { Supervisor } from '../task/supervisor.js';

/** A generator runs ahead, so its reader may leave in the middle of a step. That step has this long to end. */
const STEP_PATIENCE = 5000;

type Step = IteratorResult<unknown, undefined>;
const DONE: Step = Object.freeze({ done: true, value: undefined });

export interface StreamPlan {
  action: string;
  settings: TaskSettings;
  signal: AbortSignal | undefined;
  /** Throws if no work may start. */
  supervisor(): Supervisor;
}

/** The caller's end of `stream`: a task that starts at the first read, and holds the values not yet read. */
export class Stream extends Task implements Reader {
  override readonly reader: Reader = this;
  begun = false;
  /** Each value, and then its weight. */
  private values: unknown[] = [];
  private head = 0;
  private readonly waiters: Deferred<Step>[] = [];
  private readonly scope: Scope = currentScope();
  private supervisor: Supervisor | undefined;
  private window: number = StreamWindow.first;
  /** What was read since the generator last heard. */
  private readValues = 0;
  private readBytes = 0;
  private idleChecks = -1;
  /** The pool may have stopped keeping this process alive for it. */
  private wasIdle = false;
  /** No more values will come. */
  private over = false;
  private failure: { error: unknown } | undefined;
  private leaving: Deferred<void> | undefined;
  private patience: Timer | undefined;
  private finishing = false;

  constructor(private readonly plan: StreamPlan) {
    super(plan.action, plan.settings);
  }

  iterator(): AsyncIterableIterator<unknown> {
    return {
      next: () => this.next(),
      return: () => this.leave(),
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }

  onValue(value: unknown, weight: number): void {
    this.begun = true;
    if (this.leaving) return;
    this.values.push(value, weight);
    this.waiters.shift()?.resolve(this.take());
  }

  onFinishing(): void {
    this.finishing = true;
    this.patience?.cancel();
  }

  checkIdle(): number {
    const idle = this.begun && this.waiters.length === 0 && !this.leaving;
    this.idleChecks = idle ? this.idleChecks + 1 : -1;
    this.wasIdle ||= this.idleChecks > 0;
    return Math.max(this.idleChecks, 0);
  }

  interrupt(reason: unknown): void {
    this.failure = { error: reason };
    this.stopGenerator();
  }

  succeed(): void {
    this.onSettled();
  }

  fail(reason: unknown): void {
    // As in a plain loop, one who has left hears of an error in `finally`, and not of one in a later step.
    if (!this.leaving || this.finishing) this.failure ??= { error: reason };
    this.onSettled();
  }

  private get pool(): Pool {
    return this.supervisor?.runner as Pool;
  }

  private next(): Promise<Step> {
    const { signal } = this.plan;
    this.idleChecks = -1;
    if (!this.supervisor && !this.over) this.scope.runInAsyncScope(this.submit, this);
    if (this.head < this.values.length) {
      if (!signal?.aborted) return Promise.resolve(this.take());
      this.dropValues();
      this.failure = { error: signal.reason };
    }
    if (this.over) return this.last();
    if (this.wasIdle) this.pool.wake();
    this.wasIdle = false;
    const waiter = deferred<Step>();
    this.waiters.push(waiter);
    return waiter.promise;
  }

  private submit(): void {
    const { signal } = this.plan;
    try {
      const supervisor = this.plan.supervisor();
      supervisor.checkRoom(this.action);
      signal?.throwIfAborted();
      this.supervisor = supervisor;
      supervisor.submit(this, signal);
      supervisor.flush();
    } catch (error) {
      discard(this.block);
      this.fail(error);
    }
  }

  private take(): Step {
    const { values, head } = this;
    const step: Step = { done: false, value: values[head] };
    this.readBytes += values[head + 1] as number;
    values[head] = undefined;
    this.head += 2;
    if (this.head === values.length) this.head = values.length = 0;
    else if (this.head >= StreamWindow.most * 2) [this.values, this.head] = [values.slice(this.head), 0];
    if (++this.readValues * 4 >= this.window || this.readBytes * 4 >= StreamWindow.bytes) this.makeRoom();
    return step;
  }

  /** The window grows by what was read, so a reader that leaves early has wasted little. */
  private makeRoom(): void {
    const growth = Math.min(this.readValues, StreamWindow.most - this.window);
    this.window += growth;
    if (!this.over) this.pool.allow(this, this.readValues + growth, this.readBytes);
    this.readValues = this.readBytes = 0;
  }

  /** Throws the failure once, and then reports the end. */
  private last(): Promise<Step> {
    const { failure } = this;
    this.failure = undefined;
    return failure ? rejectToCaller(failure.error) : Promise.resolve(DONE);
  }

  private onSettled(): void {
    this.over = true;
    this.patience?.cancel();
    this.leaving?.resolve();
    for (const waiter of this.waiters.splice(0)) waiter.resolve(this.last());
  }

  private dropValues(): void {
    this.head = this.values.length = 0;
  }

  private async leave(): Promise<Step> {
    this.dropValues();
    this.failure = undefined;
    for (const waiter of this.waiters.splice(0)) waiter.resolve(DONE);
    if (!this.supervisor && !this.over) {
      discard(this.block);
      this.over = true;
    }
    if (this.over) return DONE;
    this.stopGenerator();
    await this.leaving?.promise;
    return this.last();
  }

  private stopGenerator(): void {
    if (this.leaving) return;
    this.leaving = deferred();
    // An attempt that fails from now on is not tried again.
    this.begun = true;
    const cancel = (): void =>
      this.supervisor?.cancel(this, new ClprError('CLPR_KILLED', 'The reader of the stream has left.'));
    const giveUp = (): void => {
      console.error(
        `clpr: the reader of "${this.action}" left, and its step did not end within ${STEP_PATIENCE} ms, so its worker is killed. Pass context.signal to what it awaits.`,
      );
      cancel();
    };
    if (this.pool.finish(this)) this.patience = new Timer(STEP_PATIENCE, giveUp);
    else cancel();
    this.pool.wake();
  }
}
