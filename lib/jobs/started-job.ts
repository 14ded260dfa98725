import type { Sink } from '../runner/runner.js';
import type { JobFolder } from './folder.js';
import { BaseJob, killedError } from './job.js';
import type { JobProcess } from './job-process.js';
import type { JobRunner } from './job-runner.js';
import type { JobTask } from './job-task.js';

export interface JobOwner {
  readonly runner: JobRunner;
  readonly supervisor: Sink;
  onEnded(job: StartedJob): void;
  /** Whether the folder goes when this process ends. */
  setDisposable(folder: JobFolder, disposable: boolean): void;
  dispose(folder: JobFolder): void;
}

/** The handle of a job that this process started. It ends once its task has settled and its process has gone. */
export class StartedJob extends BaseJob {
  constructor(
    readonly task: JobTask,
    private readonly owner: JobOwner,
  ) {
    super(task.folder, task.action, task.guarded);
    task.onChange = () => this.onChange();
    this.update();
  }

  private get process(): JobProcess | undefined {
    return this.owner.runner.processes.get(this.task);
  }

  protected get running(): boolean {
    return this.process !== undefined;
  }

  protected stop(signal: NodeJS.Signals): boolean {
    const { task, process } = this;
    if (process?.ownStatus === 'done') return process.stop(undefined);
    task.killSignal = signal;
    if (task.settled) process?.terminate(signal);
    else this.owner.supervisor.cancel(task, killedError(this.action, this.pid, signal));
    return true;
  }

  protected refresh(): void {
    // A job that reports progress waits for it to be taken, even from a loop that never yields.
    this.process?.worker?.collect();
    this.process?.child?.refresh();
  }

  protected update(): void {
    const { task, guarded } = this;
    const child = this.process?.child;
    task.guarded = guarded;
    this.owner.setDisposable(this.folder, guarded);
    child?.setGuarded(guarded);
    child?.keepAlive(guarded || this.waiters > 0 || task.settled || this.owner.runner.hasQueued);
  }

  protected release(): void {
    if (this.guarded) this.owner.dispose(this.folder);
  }

  private onChange(): void {
    const { task } = this;
    if (this.outcome) return;
    this.pid = task.pid;
    if (task.outcome && task.outcome.status !== 'done') task.store(task.outcome, true);
    if (!task.outcome || this.running) {
      this.update();
      return;
    }
    this.usage = task.usage;
    this.conclude(task.outcome);
    this.owner.onEnded(this);
  }
}
