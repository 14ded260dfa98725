import { closeSync, openSync } from 'node:fs';
import { now } from '../async/timer.js';
import type { FrameReader } from '../channel/frame-reader.js';
import { Frame, timeOf } from '../channel/frames.js';
import { decode } from '../codec/decoder.js';
import { unpackThrown } from '../codec/thrown.js';
import { addon } from '../native/addon.js';
import { Child } from '../process/child.js';
import type { Exit } from '../process/exit.js';
import { identify } from '../process/identity.js';
import { memoryError, stopSignal } from '../process/limits.js';
import { signalName } from '../process/signals.js';
import type { Sink } from '../runner/runner.js';
import { crashFailure, type Ending, startFailure } from '../worker/failures.js';
import type { Launcher } from '../worker/launcher.js';
import type { Mark } from '../worker/mark.js';
import { WorkerProcess } from '../worker/worker-process.js';
import type { JobFile } from './folder.js';
import { startThroughHost } from './host-start.js';
import { endProcess, killedError } from './job.js';
import type { JobTask } from './job-task.js';

/** One attempt at a job: its process, from the start to the report of how it ended. */
export class JobProcess {
  /** Unset while a host's `executeCommand` has yet to give a pid. */
  child: Child | undefined;
  /** Unset for a process that a host started. */
  worker: WorkerProcess | undefined;
  readonly startedAt = now();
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
    const { folder, settings, logged, attempt } = this.task;
    const { timeout, maxMemory, onProgress, onOutput } = settings;
    const job = {
      folder: folder.path,
      attempt,
      last: this.last,
      logged,
      timeout,
      maxMemory,
      progress: !!onProgress,
      output: !!onOutput,
      data: this.launcher.settings.data() !== undefined,
    };
    const fail = (error: unknown): void => this.onGone(() => this.sink.cancel(this.task, error));
    try {
      if (folder.host.executeCommand)
        startThroughHost(this.launcher, folder, job, (pid) => this.adopt(pid), fail);
      else this.startWorker(job);
    } catch (error) {
      fail(error);
    }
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
    if (task.outcome ? task.outcome.status === 'done' : this.ownStatus) {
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

  private get last(): boolean {
    return this.task.attempt > this.task.settings.retries;
  }

  private startWorker(job: Mark['job']): void {
    const { task, launcher } = this;
    const output = task.logged ? openSync(task.folder.logPath, 'a', 0o600) : undefined;
    const events = { onFrame: (frame: FrameReader) => this.onFrame(frame), onEnd: this.onEnd };
    try {
      this.worker = new WorkerProcess(launcher, { role: 'job', job }, events, {
        detached: !task.guarded,
        output,
      });
    } finally {
      if (output !== undefined) closeSync(output);
    }
    this.onProcess(this.worker.child);
  }

  private adopt(pid: number): void {
    const { settings } = this.launcher;
    const onExit = (exit: Exit): void => this.onEnd({ ...exit, pid, ready: true, settings });
    try {
      this.child = new Child(pid, { guarded: this.task.guarded, endsFamily: true, onExit });
    } catch {
      onExit({ exitCode: undefined, signal: undefined, usage: { wallTime: 0, cpuTime: 0, maxRss: 0 } });
      return;
    }
    this.onProcess(this.child);
    this.sink.started(this.task, { pid, residentBytes: () => addon().residentSize(pid) }, now());
  }

  private onFrame(frame: FrameReader): void {
    const { task, sink, stopping } = this;
    if (frame.kind === Frame.started) sink.started(task, this.worker as WorkerProcess, timeOf(frame));
    else if (frame.kind === Frame.progress && !stopping) sink.progressed(task, frame);
    else if (frame.kind === Frame.printed) sink.printed(task, String(decode(frame)), frame.a);
    else if (frame.kind === Frame.result) this.onFinished();
  }

  /** It has stored its outcome, and has the grace in which to end. A result stands, whatever happens meanwhile. */
  private onFinished(): void {
    this.child?.killAfter(this.launcher.settings.killGrace);
    // With a memory limit its peak may yet fail it, and a retry must wait for this process to go.
    if (this.task.settings.maxMemory === 0 && this.ownStatus === 'done')
      this.reportOutcome(this.ownOutcome() as JobFile<'outcome'>, true);
  }

  private readonly onEnd = (ending: Ending): void => this.onGone(() => this.report(ending));

  private onProcess(child: Child): void {
    const { task, last } = this;
    this.child = child;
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
      const { maxRss, cpuTime } = outcome?.usage ?? task.usage;
      task.usage = { ...task.usage, cpuTime: task.usage.cpuTime || cpuTime, maxRss };
      if (outcome) this.reportOutcome(outcome, ending.ready);
      else this.reportLoss(ending);
    } catch (error) {
      sink.failed(task, error);
    }
  }

  private reportOutcome({ status, value, usage }: JobFile<'outcome'>, ready: boolean): void {
    const { task, sink } = this;
    const { action, pid, settings } = task;
    const maxRss = usage?.maxRss ?? 0;
    if (settings.maxMemory > 0 && maxRss > settings.maxMemory)
      sink.failed(task, memoryError(`"${action}"`, maxRss, settings.maxMemory, { action, pid }));
    else if (status === 'done') sink.succeeded(task, value);
    else if (ready) sink.failed(task, unpackThrown(value));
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
