import { wallClock } from '../async/timer.js';
import { emptyPayload, type Payload } from '../codec/block.js';
import type { Codec } from '../codec/codec.js';
import { invalid } from '../errors/check.js';
import { ClprError, messageOf } from '../errors/clpr-error.js';
import { atExit } from '../process/at-exit.js';
import { guardedAddon } from '../process/guardian.js';
import { identify } from '../process/identity.js';
import type { Runner, Sink } from '../runner/runner.js';
import type { Task } from '../runner/task.js';
import type { Database } from './database.js';
import type { JobFolder } from './folder.js';
import type { JobRunner } from './job-runner.js';
import { type JobOptions, JobTask } from './job-task.js';
import { type JobOwner, StartedJob } from './started-job.js';

/** What this needs of the supervisor, whose runner is a JobRunner. */
interface JobSupervisor extends Sink {
  readonly runner: Runner;
  checkRoom(action: string): void;
  submit(task: Task, signal?: AbortSignal): void;
}

/** One orchestrator's jobs: their folders, and what becomes of them when it closes. */
export class JobSet implements JobOwner {
  readonly runner: JobRunner;
  private readonly unfinished = new Set<StartedJob>();
  private readonly disposable = new Set<JobFolder>();
  private readonly disposed = new WeakSet<JobFolder>();
  private failures: StartedJob[] = [];
  private readonly forgetExit = atExit(() => this.onProcessExit());

  constructor(
    readonly supervisor: JobSupervisor,
    private readonly codec: Codec,
    private readonly database: Database,
    private readonly data: Payload | undefined,
  ) {
    this.runner = supervisor.runner as JobRunner;
  }

  start(action: string, args: unknown, options: JobOptions): StartedJob {
    const { supervisor } = this;
    if (options.onOutput && this.database.host.executeCommand)
      throw invalid(
        'Option "onOutput" cannot be used with "host.executeCommand", whose jobs have no link to this process. Take their output where the host starts them.',
      );
    supervisor.checkRoom(action);
    const task = new JobTask(action, this.database.create(), options);
    const job = new StartedJob(task, this);
    this.unfinished.add(job);
    const failure = this.storeArguments(task, args);
    supervisor.submit(task, options.signal);
    if (failure) supervisor.cancel(task, failure);
    this.runner.dispatch();
    return job;
  }

  onEnded(job: StartedJob): void {
    this.unfinished.delete(job);
    if (job.outcome?.status !== 'failed') return;
    if (this.failures.length % 256 === 255) this.failures = this.failures.filter(({ observed }) => !observed);
    this.failures.push(job);
  }

  setDisposable(folder: JobFolder, disposable: boolean): void {
    if (disposable === this.disposable.has(folder) || this.disposed.has(folder)) return;
    if (disposable) {
      guardedAddon().guardPath(folder.path);
      this.disposable.add(folder);
    } else {
      guardedAddon().unguardPath(folder.path);
      this.disposable.delete(folder);
    }
  }

  dispose(folder: JobFolder): void {
    if (!this.disposable.has(folder)) return;
    folder.remove();
    this.setDisposable(folder, false);
    this.disposed.add(folder);
  }

  /** Jobs that outlive it go on: queued ones start as places come free, and failed ones are retried. */
  async close(force: boolean): Promise<void> {
    const killed = this.killGuarded(force ? 'SIGKILL' : 'SIGTERM');
    await Promise.all(killed.map((job) => job[Symbol.asyncDispose]()));
    this.runner.dispatch();
    if (force) this.failQueued();
    this.clearAway();
    if (this.unfinished.size === 0) this.forgetExit();
  }

  /** Returns the error if that fails. */
  private storeArguments({ action, folder }: JobTask, args: unknown): ClprError | undefined {
    try {
      const payload = emptyPayload();
      const parent = { ...identify(process.pid), pid: folder.host.getPid?.() ?? process.pid };
      try {
        this.codec.write(args, payload, 'arguments', action);
        if (this.data) folder.write('data', {}, this.data);
      } finally {
        folder.write('job', { action, createdAt: wallClock(), parent }, payload);
      }
      return undefined;
    } catch (cause) {
      const message = `The arguments of "${action}" could not be stored in ${folder.path}: ${messageOf(cause)}`;
      return cause instanceof ClprError
        ? cause
        : new ClprError('CLPR_START_FAILED', message, { action, cause });
    }
  }

  private killGuarded(signal: NodeJS.Signals): StartedJob[] {
    const guarded = [...this.unfinished].filter((job) => job.killProcessOnEnd);
    this.runner.paused = true;
    for (const job of guarded) job.kill(signal);
    this.runner.paused = false;
    return guarded;
  }

  private failQueued(): void {
    for (const { task, action } of [...this.unfinished]) {
      if (task.guarded || this.runner.processes.has(task)) continue;
      const message = `"${action}" was still waiting for one of the "maxJobs" places or for a retry when its parent ended. Raise "maxJobs", or let the parent end by itself.`;
      this.supervisor.cancel(task, new ClprError('CLPR_CLOSED', message, { action }));
    }
  }

  private onProcessExit(): void {
    // The guardian follows up with SIGKILL, so the places of these jobs are as good as free.
    for (const { task } of this.killGuarded('SIGTERM')) this.runner.processes.delete(task);
    this.runner.dispatch();
    this.failQueued();
    this.clearAway();
  }

  private clearAway(): void {
    for (const { observed, id, action, outcome } of this.failures.splice(0)) {
      if (!observed)
        console.error(`clpr: job ${id} ("${action}") failed, and nothing waited for it:`, outcome?.value);
    }
    for (const folder of [...this.disposable]) this.dispose(folder);
  }
}
