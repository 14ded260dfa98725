import { PriorityQueue } from '../async/priority-queue.js';
import { emptyPayload } from '../codec/block.js';
import { ClprError, messageOf } from '../errors/clpr-error.js';
import { atExit } from '../process/at-exit.js';
import { guardedAddon } from '../process/guardian.js';
import { identify } from '../process/identity.js';
import type { Launcher } from '../worker/launcher.js';
import type { Database } from './database.js';
import type { JobFolder } from './folder.js';
import { type JobOwner, type JobPlan, StartedJob } from './started-job.js';

/** One orchestrator's jobs: who runs, who waits, and what to clear away at the end. */
export class JobRunner implements JobOwner {
  completed = 0;
  failed = 0;
  private readonly unfinished = new Set<StartedJob>();
  private readonly active = new Set<StartedJob>();
  private readonly queue = new PriorityQueue<StartedJob>();
  private readonly disposable = new Set<JobFolder>();
  private readonly disposed = new WeakSet<JobFolder>();
  private failures: StartedJob[] = [];
  private lastOrder = 0;
  private advancing = false;
  private readonly forgetExit = atExit(() => this.onProcessExit());

  constructor(
    readonly launcher: Launcher,
    private readonly database: Database,
    private readonly maxJobs: number,
  ) {}

  get running(): number {
    return this.active.size;
  }

  get queued(): number {
    return this.unfinished.size - this.active.size;
  }

  get full(): boolean {
    return this.active.size >= this.maxJobs;
  }

  start(plan: JobPlan, args: unknown, signal: AbortSignal | undefined): StartedJob {
    const { action } = plan;
    const folder = this.database.create();
    const job = new StartedJob(folder, plan, this);
    job.order = ++this.lastOrder;
    this.unfinished.add(job);
    try {
      const payload = emptyPayload();
      const parent = { ...identify(process.pid), pid: folder.host.getPid?.() ?? process.pid };
      try {
        this.launcher.settings.codec.write(args, payload, 'arguments', action);
      } finally {
        folder.write('job', { action, createdAt: Date.now(), parent }, payload);
      }
    } catch (cause) {
      const message = `The arguments of "${action}" could not be stored in ${folder.path}: ${messageOf(cause)}`;
      const value =
        cause instanceof ClprError ? cause : new ClprError('CLPR_START_FAILED', message, { action, cause });
      job.end({ status: 'failed', value }, 'SIGKILL');
      return job;
    }
    job.abortWith(signal);
    this.enqueue(job);
    return job;
  }

  enqueue(job: StartedJob): void {
    this.queue.push(job);
    this.advance();
  }

  onVacated(job: StartedJob): void {
    this.active.delete(job);
    this.advance();
  }

  onEnded(job: StartedJob): void {
    this.unfinished.delete(job);
    if (job.verdict?.status === 'done') this.completed++;
    else this.failed++;
    if (job.verdict?.status !== 'failed') return;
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

  async close(force: boolean): Promise<void> {
    const doomed = this.endOrRelease(force ? 'SIGKILL' : 'SIGTERM');
    await Promise.all(doomed.map((job) => job[Symbol.asyncDispose]()));
    this.clearAway();
    this.forgetExit();
  }

  /** Kills the jobs that end with this process, and starts those that must outlive it, place or no place. */
  private endOrRelease(signal: NodeJS.Signals): StartedJob[] {
    const jobs = [...this.unfinished];
    const doomed = jobs.filter((job) => job.killProcessOnEnd);
    this.advancing = true;
    for (const job of doomed) job.kill(signal);
    for (const job of jobs) if (!job.killProcessOnEnd) job.start();
    return doomed;
  }

  private onProcessExit(): void {
    // The guardian follows up with SIGKILL.
    this.endOrRelease('SIGTERM');
    this.clearAway();
  }

  private clearAway(): void {
    for (const { observed, id, action, verdict } of this.failures.splice(0)) {
      if (!observed)
        console.error(`clpr: job ${id} ("${action}") failed, and nothing waited for it:`, verdict?.value);
    }
    for (const folder of [...this.disposable]) this.dispose(folder);
  }

  private advance(): void {
    if (this.advancing) return;
    this.advancing = true;
    while (!this.full) {
      const job = this.queue.shift();
      if (!job) break;
      if (job.verdict) continue;
      this.active.add(job);
      job.start();
    }
    this.advancing = false;
  }
}
