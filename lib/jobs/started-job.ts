import { ignore, onAbort } from '../async/abort.js';
import { Timer } from '../async/timer.js';
import type { Payload } from '../codec/block.js';
import { packThrown } from '../codec/thrown.js';
import { addon } from '../native/addon.js';
import type { Child } from '../process/child.js';
import { identify } from '../process/identity.js';
import { memoryError } from '../process/memory-watch.js';
import { crashFailure, type Ending, startFailure } from '../worker/failures.js';
import type { Launcher } from '../worker/launcher.js';
import { watchLimits } from '../worker/limits.js';
import { isWorthRetrying, type TaskSettings } from '../worker/task-options.js';
import { startAttempt } from './attempt.js';
import type { JobFile, JobFolder } from './folder.js';
import { BaseJob, killedVerdict, type Verdict, verdictOf } from './job.js';

export interface JobOwner {
  readonly launcher: Launcher;
  /** The job wants a place, for its first try or a later one. */
  enqueue(job: StartedJob): void;
  onVacated(job: StartedJob): void;
  onEnded(job: StartedJob): void;
  /** Whether the folder goes when this process ends. */
  setDisposable(folder: JobFolder, disposable: boolean): void;
  dispose(folder: JobFolder): void;
}

export interface JobPlan {
  action: string;
  settings: TaskSettings;
  guarded: boolean;
  logged: boolean;
}

/** A job that this process started, and sees through its tries. */
export class StartedJob extends BaseJob {
  /** Its place in the order of submission. */
  order = 0;
  readonly settings: TaskSettings;
  private readonly logged: boolean;
  private attempt = 0;
  private launched = false;
  private child: Child | undefined;
  /** Decided before the process has ended. */
  private sentence: Verdict | undefined;
  private peakBeforeKill = 0;
  private retryTimer: Timer | undefined;
  private stopWatching: () => void = ignore;
  private stopListening: () => void = ignore;

  constructor(
    folder: JobFolder,
    { action, settings, guarded, logged }: JobPlan,
    private readonly owner: JobOwner,
  ) {
    super(folder, action, guarded);
    this.settings = settings;
    this.logged = logged;
    this.reconsider();
  }

  protected get running(): boolean {
    return this.launched;
  }

  abortWith(signal: AbortSignal | undefined): void {
    const abort = (): void => void this.end({ status: 'killed', value: signal?.reason }, 'SIGTERM');
    if (signal?.aborted) abort();
    else this.stopListening = onAbort(signal, abort);
  }

  start(): void {
    if (this.launched || this.verdict) return;
    this.retryTimer?.cancel();
    this.launched = true;
    const { folder, settings, logged } = this;
    const attempt = ++this.attempt;
    const last = attempt > settings.retries;
    const killed = this.killedElsewhere();
    if (killed) {
      this.vacate(killed);
      return;
    }
    const job = {
      folder: folder.path,
      attempt,
      last,
      logged,
      timeout: settings.timeout,
      maxMemory: settings.maxMemory,
      reportProgress: settings.onProgress !== undefined,
    };
    startAttempt(
      { launcher: this.owner.launcher, folder, job, detached: !this.guarded },
      {
        onProcess: (child) => this.onProcess(child, last),
        onStarted: (time) => this.onStarted(time),
        onProgress: (value) => this.onProgress(value),
        onEnd: (ending) => this.onEnd(ending),
        onStartFailed: (error) => this.vacate(this.sentence ?? { status: 'failed', value: error }),
      },
    );
  }

  /** False if it has ended, or has its outcome and is just exiting. */
  end(verdict: Verdict, signal: NodeJS.Signals): boolean {
    if (this.verdict) return false;
    if (!this.launched) {
      this.finish(verdict);
      return true;
    }
    const finished = this.hasSucceeded();
    if (!finished && this.sentence?.status !== 'killed') {
      this.sentence = verdict;
      // Before the end, so that another process which waits for it learns why.
      this.store(verdict, verdict.status === 'killed');
    }
    this.terminate(signal);
    return !finished;
  }

  protected stop(signal: NodeJS.Signals): boolean {
    return this.end(killedVerdict(this.action, this.pid, signal), signal);
  }

  protected refresh(): void {
    this.child?.refresh();
  }

  protected reconsider(): void {
    this.owner.setDisposable(this.folder, this.guarded);
    this.child?.setGuarded(this.guarded);
    this.child?.keepAlive(this.guarded || this.waiters > 0 || this.sentence !== undefined);
  }

  protected release(): void {
    if (this.guarded) this.owner.dispose(this.folder);
  }

  private terminate(signal: NodeJS.Signals): void {
    const { child } = this;
    if (!child) return;
    const { killGrace } = this.owner.launcher.settings;
    this.peakBeforeKill ||= addon().peakResidentSize(child.pid);
    child.keepAlive(true);
    this.endProcess(child, signal, killGrace);
  }

  private onProcess(child: Child, last: boolean): void {
    this.child = child;
    this.pid = child.pid;
    this.reconsider();
    try {
      this.folder.write('pid', { ...identify(child.pid), attempt: this.attempt, last });
    } catch (error) {
      this.sentence ??= { status: 'failed', value: error };
    }
    if (this.sentence) this.terminate('SIGKILL');
  }

  private onStarted(time: number): void {
    if (!this.child || this.child.exit) return;
    this.stopWatching = watchLimits(this.action, this.settings, this.child.pid, time, (error) =>
      this.end({ status: 'failed', value: error }, error.code === 'CLPR_TIMEOUT' ? 'SIGTERM' : 'SIGKILL'),
    );
  }

  private onProgress(value: Payload): void {
    try {
      if (!this.sentence)
        this.settings.onProgress?.(
          this.owner.launcher.settings.codec.read(value, 'progress value', this.action),
        );
    } catch (error) {
      this.end({ status: 'failed', value: error }, 'SIGTERM');
    }
  }

  private onEnd(ending: Ending): void {
    this.stopWatching();
    this.child = undefined;
    this.pid = ending.pid;
    // On Linux, wait4's peak starts from that of the process which spawned it, so the job's own word comes first.
    this.usage = { ...ending.usage, maxRss: this.peakBeforeKill || ending.usage.maxRss };
    let verdict: Verdict;
    try {
      verdict = this.sentence ?? this.judge(ending);
    } catch (error) {
      verdict = { status: 'failed', value: error };
    }
    this.sentence = undefined;
    this.peakBeforeKill = 0;
    const retry = verdict.status === 'failed' && ending.ready && this.attempt <= this.settings.retries;
    this.vacate(retry && isWorthRetrying(verdict.value) ? undefined : verdict);
  }

  private judge(ending: Ending): Verdict {
    const { action, pid, settings } = this;
    const outcome = this.ownOutcome();
    if (!outcome) {
      const value = ending.ready ? crashFailure(ending, action) : startFailure(ending, action);
      return this.killedElsewhere() ?? { status: 'failed', value };
    }
    const { maxRss, cpuTime } = outcome.usage ?? ending.usage;
    this.usage = { wallTime: ending.usage.wallTime, cpuTime: ending.usage.cpuTime || cpuTime, maxRss };
    if (settings.maxMemory > 0 && maxRss > settings.maxMemory) {
      throw memoryError(`"${action}"`, maxRss, settings.maxMemory, { action, pid });
    }
    return verdictOf(outcome, this.owner.launcher.settings.codec, action);
  }

  private ownOutcome(): JobFile<'outcome'> | undefined {
    const outcome = this.folder.read('outcome');
    return outcome?.attempt === this.attempt ? outcome : undefined;
  }

  private hasSucceeded(): boolean {
    try {
      return this.ownOutcome()?.status === 'done';
    } catch {
      return false;
    }
  }

  private killedElsewhere(): Verdict | undefined {
    try {
      const request = this.folder.read('kill');
      return request && killedVerdict(this.action, this.pid, request.signal);
    } catch (error) {
      return { status: 'failed', value: error };
    }
  }

  /** Gives up its place. With no verdict, it will ask for another. */
  private vacate(verdict: Verdict | undefined): void {
    this.launched = false;
    if (verdict) this.finish(verdict);
    else this.retryTimer = new Timer(this.settings.retryDelay, () => this.owner.enqueue(this));
    this.owner.onVacated(this);
  }

  private store({ status, value }: Verdict, final: boolean): void {
    try {
      const { attempt, usage } = this;
      this.folder.write('outcome', { status, attempt, usage, final }, packThrown(value));
    } catch {
      // The caller still gets the failure; only other processes go without its details.
    }
  }

  private finish(verdict: Verdict): void {
    this.retryTimer?.cancel();
    this.stopListening();
    if (verdict.status !== 'done') this.store(verdict, true);
    this.conclude(verdict);
    this.owner.onEnded(this);
  }
}
