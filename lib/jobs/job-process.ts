import { unpackThrown } from '../codec/thrown.js';
import { addon } from '../native/addon.js';
import type { Child } from '../process/child.js';
import { identify } from '../process/identity.js';
import { memoryError, stopSignal, type Watched } from '../process/limits.js';
import { signalName } from '../process/signals.js';
import type { Sink } from '../runner/runner.js';
import { crashFailure, type Ending, startFailure } from '../worker/failures.js';
import type { Launcher } from '../worker/launcher.js';
import type { WorkerProcess } from '../worker/worker-process.js';
import type { JobFile } from './folder.js';
import { endProcess, killedError } from './job.js';
import type { JobTask } from './job-task.js';
import { startProcess } from './start.js';

/** One attempt at a job: its process, from the start to the report of how it ended. */
export class JobProcess {
  /** Unset while a host's `executeCommand` has yet to give a pid. */
  child: Child | undefined;
  /** Unset for a process that a host started. */
  worker: WorkerProcess | undefined;
  private stopping = false;
  private peakBeforeKill = 0;

  constructor(
    private readonly task: JobTask,
    private readonly launcher: Launcher,
    private readonly sink: Sink,
    /** Called with the report of its end, to be made once its place is free. */
    private readonly onGone: (report: () => void) => void,
  ) {}

  start(): void {
    const { task, launcher, sink } = this;
    const { folder, settings, logged, attempt } = task;
    const { timeout, maxMemory, retries, onProgress } = settings;
    const last = attempt > retries;
    const job = {
      folder: folder.path,
      attempt,
      last,
      logged,
      timeout,
      maxMemory,
      reportProgress: !!onProgress,
    };
    startProcess(
      { launcher, folder, job, detached: !task.guarded },
      {
        onProcess: (child, worker) => this.onProcess(child, worker, last),
        onStarted: (time) => this.child?.exit || sink.started(task, this.watched(), time),
        onProgress: (value) => this.stopping || sink.progressed(task, value),
        onFinished: () => this.child?.killAfter(launcher.settings.killGrace),
        onEnd: (ending) => this.onGone(() => this.report(ending)),
        onStartFailed: (error) => this.onGone(() => sink.cancel(task, error)),
      },
    );
  }

  /** How its action ended, if it has. The process may still be running its clean-ups. */
  get ownStatus(): string | undefined {
    try {
      return this.stopping ? undefined : this.ownOutcome()?.status;
    } catch {
      return undefined;
    }
  }

  stop(reason: unknown): boolean {
    const { task } = this;
    if (!task.settled && this.ownStatus) {
      this.child?.killAfter(this.launcher.settings.killGrace);
      return false;
    }
    if (!task.settled) task.store({ status: 'failed', value: reason }, false);
    this.terminate(task.killSignal ?? signalName(stopSignal(reason)));
    return true;
  }

  terminate(signal: NodeJS.Signals): void {
    const { child } = this;
    this.stopping = true;
    if (!child) return;
    this.peakBeforeKill ||= addon().peakResidentSize(child.pid);
    child.keepAlive(true);
    endProcess(this.task.folder.host, child, signal, this.launcher.settings.killGrace);
  }

  private watched(): Watched {
    const { pid } = this.child as Child;
    return { pid, residentBytes: () => addon().residentSize(pid) };
  }

  private onProcess(child: Child, worker: WorkerProcess | undefined, last: boolean): void {
    const { task } = this;
    this.child = child;
    this.worker = worker;
    task.pid = child.pid;
    try {
      task.folder.write('pid', { ...identify(child.pid), attempt: task.attempt, last });
    } catch (error) {
      this.sink.cancel(task, error);
    }
    if (this.stopping) this.terminate('SIGKILL');
    task.onChange();
  }

  private report(ending: Ending): void {
    const { task, sink } = this;
    task.pid = ending.pid;
    // On Linux, wait4's peak starts from that of the process which spawned it, so the job's own figure comes first.
    task.usage = { ...ending.usage, maxRss: this.peakBeforeKill || ending.usage.maxRss };
    try {
      const outcome = this.stopping ? undefined : this.ownOutcome();
      if (outcome) this.reportOutcome(outcome, ending);
      else this.reportLoss(ending);
    } catch (error) {
      sink.failed(task, error);
    }
  }

  private reportOutcome({ status, value, usage }: JobFile<'outcome'>, ending: Ending): void {
    const { task, sink } = this;
    const { action, pid, settings } = task;
    const { maxRss, cpuTime } = usage ?? ending.usage;
    task.usage = { wallTime: ending.usage.wallTime, cpuTime: ending.usage.cpuTime || cpuTime, maxRss };
    if (settings.maxMemory > 0 && maxRss > settings.maxMemory)
      sink.failed(task, memoryError(`"${action}"`, maxRss, settings.maxMemory, { action, pid }));
    else if (status === 'done') sink.succeeded(task, value);
    else if (ending.ready) sink.failed(task, unpackThrown(value));
    else sink.cancel(task, unpackThrown(value));
  }

  private reportLoss(ending: Ending): void {
    const { task, sink } = this;
    if (this.cancelIfKilled()) return;
    if (ending.ready) sink.failed(task, crashFailure(ending, task.action));
    // As in the pool, a kill from outside says nothing about the entry, so another attempt may succeed.
    else if (ending.signal && !ending.late) sink.failed(task, startFailure(ending, task.action));
    else sink.cancel(task, startFailure(ending, task.action));
  }

  private ownOutcome(): JobFile<'outcome'> | undefined {
    const outcome = this.task.folder.read('outcome');
    return outcome?.attempt === this.task.attempt ? outcome : undefined;
  }

  /** Cancels the task if another process has asked for its end. */
  cancelIfKilled(): boolean {
    const { task, sink } = this;
    try {
      const request = task.folder.read('kill');
      if (!request) return false;
      task.killSignal = request.signal;
      sink.cancel(task, killedError(task.action, task.pid, request.signal));
    } catch (error) {
      sink.cancel(task, error);
    }
    return true;
  }
}
