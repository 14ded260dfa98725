import type { Activity, Runner, Sink } from '../runner/runner.js';
import type { Task } from '../runner/task.js';
import type { Launcher } from '../worker/launcher.js';
import { JobProcess } from './job-process.js';
import type { JobTask } from './job-task.js';

/** The runner that gives each attempt a process of its own. */
export class JobRunner implements Runner {
  readonly processes = new Map<Task, JobProcess>();
  readonly demand: number;
  /** Set while jobs are being ended together, so that none starts in the place of another. */
  paused = false;
  /** Whether jobs wait for a place, which only this process can give them. */
  hasQueued = false;

  constructor(
    private readonly sink: Sink,
    private readonly launcher: Launcher,
    readonly width: number,
  ) {
    this.demand = width;
  }

  dispatch(): void {
    if (this.paused) return;
    this.paused = true;
    while (this.processes.size < this.width) {
      const task = this.sink.next() as JobTask | undefined;
      if (!task) break;
      this.start(task);
    }
    this.paused = false;
    for (const { worker } of this.processes.values()) worker?.shareWith(this.processes.size);
    const hadQueued = this.hasQueued;
    this.hasQueued = this.sink.pending > this.held().filter(({ settled }) => !settled).length;
    if (this.hasQueued !== hadQueued) for (const task of this.processes.keys()) (task as JobTask).onChange();
  }

  held(): Task[] {
    return [...this.processes.keys()];
  }

  activity(): Activity[] {
    return [...this.processes].flatMap(([task, { child, startedAt }]) =>
      child
        ? { pid: child.pid, startedAt, tasks: [task], since: startedAt, job: (task as JobTask).folder.id }
        : [],
    );
  }

  stop(task: Task, reason: unknown): boolean {
    const stopped = this.processes.get(task)?.stop(reason) ?? false;
    if (!stopped) this.dispatch();
    return stopped;
  }

  /** Jobs may outlive their orchestrator, so its JobSet decides which of them end. */
  async close(): Promise<void> {}

  private start(task: JobTask): void {
    const process = new JobProcess(task, this.launcher, this.sink, (report) => {
      this.processes.delete(task);
      report();
      task.onChange();
      this.dispatch();
    });
    if (process.cancelIfKilled()) return;
    this.processes.set(task, process);
    process.start();
  }
}
