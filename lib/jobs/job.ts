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

export type JobStatus = 'queued' | 'running' | 'done' | 'failed' | 'killed';

/** An action in a process of its own. */
export interface Job<Result = unknown> extends AsyncDisposable {
  readonly id: string;
  readonly action: string;
  /** Set unless the job is queued, or never started. */
  readonly pid: number | undefined;
  readonly status: JobStatus;
  /** Set after the end. */
  readonly usage: Usage | undefined;
  /** When false, the job outlives this process and keeps its folder. */
  killProcessOnEnd: boolean;
  isAlive(): boolean;
  /**
   * Ends the job and its descendants: the signal now, SIGKILL after `killGrace`. Returns false if it had
   * already ended. Signal 0 only asks that, and ends nothing.
   */
  kill(signal?: Signal): boolean;
  /** Returns the result, or rejects with the failure. Giving up leaves the job running. */
  wait(options?: WaitOptions): Promise<Result>;
  /** Awaits the callback between checks, and rejects with CLPR_TIMEOUT after that many. */
  wait(cycles: number, sleepCallback?: () => unknown): Promise<Result>;
  /** The result, or `undefined` while there is none. */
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
