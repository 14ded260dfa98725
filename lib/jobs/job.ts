import { deferred } from '../async/deferred.js';
import { nextTurn } from '../async/timer.js';
import { type WaitOptions, waitRules, waitWithin } from '../async/wait.js';
import { aBoolean, aFunction, check, checkOptions, wholeNumber } from '../errors/check.js';
import { ClprError } from '../errors/clpr-error.js';
import { rejectToCaller } from '../errors/remote.js';
import type { Child } from '../process/child.js';
import type { Usage } from '../process/exit.js';
import { type Signal, signalName, signalNumber } from '../process/signals.js';
import type { EndStatus, JobFolder } from './folder.js';
import type { Host } from './host.js';

/**
 * Where a job stands. It is `queued` while it waits for a place or for a retry. It ends as `done`, as
 * `killed` after `kill` or an abort, or as `failed` after an error, a crash or a limit.
 */
export type JobStatus = 'queued' | 'running' | 'done' | 'failed' | 'killed';

/**
 * An action that runs in a process of its own. Disposing the handle ends the job and removes its folder,
 * unless `killProcessOnEnd` is false. Dropping the handle ends nothing.
 */
export interface Job<Result = unknown> extends AsyncDisposable {
  /** The job's id, which `attach` and the command line take. It is also the name of the job's folder. */
  readonly id: string;
  /** The name of the action that the job runs. */
  readonly action: string;
  /** The id of the job's latest process. It is `undefined` until one has started. */
  readonly pid: number | undefined;
  /** Where the job stands now. */
  readonly status: JobStatus;
  /** The time and memory that the job's last process used. It is `undefined` until the job has ended. */
  readonly usage: Usage | undefined;
  /**
   * Whether the job ends with this process. When false, it runs on and keeps its folder. It may be set at any
   * time.
   * @example job.killProcessOnEnd = false;
   */
  killProcessOnEnd: boolean;
  /**
   * Returns whether the job's process is running. A recycled pid is never taken for it.
   * @example if (job.isAlive()) job.kill();
   */
  isAlive(): boolean;
  /**
   * Ends the job and its descendants: it sends the signal now, SIGTERM by default, and SIGKILL after
   * `killGrace`. It returns false if the job had already ended. Signal 0 only asks that, and ends nothing.
   * @example job.kill('SIGINT');
   */
  kill(signal?: Signal): boolean;
  /**
   * Waits for the job's end, and returns its result or rejects with its failure. Giving up leaves the job
   * running.
   * @example const result = await job.wait({ timeout: 20_000 });
   */
  wait(options?: WaitOptions): Promise<Result>;
  /**
   * Checks for the job's end, awaits `sleepCallback` between checks, and returns the result. After `cycles`
   * sleeps it rejects with `CLPR_TIMEOUT`, and leaves the job running. Without a callback, a sleep is one
   * turn of the event loop.
   * @example
   * import { setTimeout as sleep } from 'node:timers/promises';
   * const result = await job.wait(50, () => sleep(100));
   */
  wait(cycles: number, sleepCallback?: () => unknown): Promise<Result>;
  /**
   * Returns the result without waiting, or `undefined` if the job has not ended or has failed.
   * @example if (job.status === 'done') console.log(job.getResult());
   */
  getResult(): Result | undefined;
}

/** `value` is the result, or the reason for the failure. */
export interface Outcome {
  status: EndStatus;
  value: unknown;
}

export function killedError(action: string, pid: number | undefined, signal: NodeJS.Signals): ClprError {
  return new ClprError('CLPR_KILLED', `"${action}" was killed with ${signal}.`, { action, pid, signal });
}

/** Through the host if it has a way of its own. SIGKILL follows either way. */
export function endProcess(host: Host, child: Child, signal: NodeJS.Signals, grace: number): void {
  child.killAfter(grace);
  if (host.killProcessByPid) host.killProcessByPid(child.pid, signal);
  else child.terminate(grace, signalNumber(signal));
}

/** What a job that this process started shares with one that it attached to. */
export abstract class BaseJob implements Job {
  readonly id: string;
  pid: number | undefined = undefined;
  usage: Usage | undefined = undefined;
  /** Somebody has asked how it ended. */
  observed = false;
  outcome: Outcome | undefined = undefined;
  protected waiters = 0;
  private readonly listeners = new Set<() => void>();

  constructor(
    protected readonly folder: JobFolder,
    readonly action: string,
    protected guarded: boolean,
  ) {
    this.id = folder.id;
  }

  /** Notices an end that the event loop has not reported yet. */
  protected abstract refresh(): void;
  protected abstract get running(): boolean;
  protected abstract stop(signal: NodeJS.Signals): boolean;
  /** After a change of `guarded` or `waiters`. */
  protected abstract update(): void;
  protected abstract release(): void;

  get status(): JobStatus {
    this.refresh();
    if (this.outcome) this.observed = true;
    return this.outcome?.status ?? (this.running ? 'running' : 'queued');
  }

  get killProcessOnEnd(): boolean {
    return this.guarded;
  }

  set killProcessOnEnd(value: boolean) {
    check('killProcessOnEnd', value, aBoolean);
    this.guarded = value;
    this.update();
  }

  isAlive(): boolean {
    this.refresh();
    return this.running && (this.pid === undefined || (this.folder.host.isPidAlive?.(this.pid) ?? true));
  }

  kill(signal: Signal = 'SIGTERM'): boolean {
    const number = signalNumber(signal);
    const name = signalName(number);
    // Before anything is ended: a number that has no name is refused.
    if (number !== 0) signalNumber(name);
    this.refresh();
    return !this.outcome && (number === 0 || this.stop(name));
  }

  getResult(): unknown {
    this.refresh();
    return this.outcome?.status === 'done' ? this.outcome.value : undefined;
  }

  async wait(limit?: WaitOptions | number, sleepCallback?: () => unknown): Promise<unknown> {
    if (typeof limit === 'number') await this.waitCycles(limit, sleepCallback);
    else await this.waitUntilEnd(checkOptions('wait()', limit, waitRules));
    const { status, value } = this.outcome as Outcome;
    this.observed = true;
    return status === 'done' ? value : rejectToCaller(value);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.guarded) {
      this.kill();
      await this.waitUntilEnd({});
    }
    this.release();
  }

  protected conclude(outcome: Outcome): void {
    this.outcome = outcome;
    for (const listener of this.listeners) listener();
    this.update();
  }

  private stillRunning(after: string): ClprError {
    const { action, pid } = this;
    const message = `"${action}" had not ended after ${after}, and goes on. Wait again, or kill it.`;
    return new ClprError('CLPR_TIMEOUT', message, { action, pid });
  }

  private async waitUntilEnd(options: WaitOptions): Promise<void> {
    options.signal?.throwIfAborted();
    this.refresh();
    if (this.outcome) return;
    const { promise, resolve } = deferred();
    this.listeners.add(resolve);
    this.waiters++;
    this.update();
    try {
      await waitWithin(promise, options, () => this.stillRunning(`${options.timeout} ms`));
    } finally {
      this.listeners.delete(resolve);
      this.waiters--;
      this.update();
    }
  }

  private async waitCycles(cycles: number, sleepCallback: () => unknown = nextTurn): Promise<void> {
    check('The number of cycles', cycles, wholeNumber(0));
    check('The sleep callback', sleepCallback, aFunction);
    this.refresh();
    for (let cycle = 0; !this.outcome; cycle++) {
      if (cycle === cycles) throw this.stillRunning(`${cycles} checks`);
      await sleepCallback();
      // The callback may block instead of waiting, and the queue and the time limits need the event loop.
      await nextTurn();
      this.refresh();
    }
  }
}
