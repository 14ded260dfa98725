import { Timer } from '../async/timer.js';
import type { Codec } from '../codec/codec.js';
import { ClprError } from '../errors/clpr-error.js';
import { Child } from '../process/child.js';
import { type Identity, stillRuns } from '../process/identity.js';
import type { JobFile, JobFolder } from './folder.js';
import { BaseJob, killedVerdict, type Verdict, verdictOf } from './job.js';

/** Only while the job waits for its parent to start it, when there is no process to watch. */
const QUEUE_CHECK_INTERVAL = 25;

export interface AttachSettings {
  codec: Codec;
  killGrace: number;
  /** The attached jobs whose `killProcessOnEnd` has been set. */
  guarded: Set<AttachedJob>;
}

/** A job that another process started. All that is known of it comes from its folder and its pid. */
export class AttachedJob extends BaseJob {
  readonly createdAt: number;
  private readonly parent: Identity;
  private process: Identity | undefined;
  private child: Child | undefined;
  private queueTimer: Timer | undefined;
  private killing = false;

  /** Throws CLPR_BAD_DATA for a folder that is damaged or too new. */
  constructor(
    folder: JobFolder,
    private readonly settings: AttachSettings,
  ) {
    const job = folder.read('job');
    if (!job) throw new ClprError('CLPR_BAD_DATA', `${folder.path} holds no job. Check the id.`);
    super(folder, job.action, false);
    this.createdAt = job.createdAt;
    this.parent = job.parent;
    this.refresh();
  }

  /** It has ended, and a parent that still lives has collected its outcome. */
  get removable(): boolean {
    this.refresh();
    if (!this.verdict) return false;
    try {
      // Only a zombie answers this now, and its parent reads the folder as it reaps it.
      return !(this.pid && stillRuns(this.parent) && process.kill(this.pid, 0));
    } catch {
      return true;
    }
  }

  protected get running(): boolean {
    return this.process !== undefined;
  }

  protected refresh(): void {
    if (this.verdict) return;
    // In this order, so that the files are at least as new as what is known of their writers.
    const parentLives = stillRuns(this.parent);
    const started = this.folder.read('pid');
    this.pid = started?.pid;
    this.process = started && stillRuns(started) ? started : undefined;
    if (this.process) return;
    // Reaping is what ends the descendants of a job that was killed.
    this.child?.refresh();
    const verdict = this.verdict ?? this.judge(started, parentLives);
    if (verdict && !this.verdict) this.conclude(verdict);
  }

  protected stop(signal: NodeJS.Signals): boolean {
    this.folder.write('kill', { signal });
    this.killing = true;
    this.reconsider();
    if (this.child) this.endProcess(this.child, signal, this.settings.killGrace);
    return true;
  }

  protected reconsider(): void {
    const watched = !this.verdict && (this.waiters > 0 || this.killing || this.guarded);
    this.settings.guarded[this.guarded ? 'add' : 'delete'](this);
    this.queueTimer?.cancel();
    if (watched && this.process) this.child ??= this.adopt(this.process);
    this.child?.setGuarded(this.guarded);
    if (!watched) {
      this.child?.forget();
      this.child = undefined;
    } else if (this.child) {
      this.child.keepAlive(this.waiters > 0 || this.killing);
    } else {
      this.queueTimer = new Timer(QUEUE_CHECK_INTERVAL, () => this.look());
    }
  }

  protected release(): void {
    if (this.settings.guarded.delete(this)) this.folder.remove();
  }

  private look(): void {
    try {
      this.refresh();
      this.reconsider();
    } catch (error) {
      this.conclude({ status: 'failed', value: error });
    }
  }

  private adopt(identity: Identity): Child | undefined {
    const onExit = (): void => {
      this.child = undefined;
      this.look();
    };
    let child: Child;
    try {
      child = new Child(identity.pid, { guarded: false, endsFamily: false, onExit });
    } catch {
      return undefined;
    }
    // Checked after the adoption, so that a recycled pid is never held.
    if (stillRuns(identity)) return child;
    child.forget();
    return undefined;
  }

  /** With no process running. Nothing while the parent may yet start one. */
  private judge(started: JobFile<'pid'> | undefined, parentLives: boolean): Verdict | undefined {
    const { action, pid, folder } = this;
    const stored = folder.read('outcome');
    const outcome = stored && stored.attempt >= (started?.attempt ?? 0) ? stored : undefined;
    const request = folder.read('kill');
    if (request && outcome?.status !== 'done') return killedVerdict(action, pid, request.signal);
    const cleared = !outcome && !folder.read('job');
    const settled = outcome?.status === 'done' || outcome?.final || started?.last || cleared;
    if (parentLives && !settled) return undefined;
    if (outcome) {
      this.usage = outcome.usage;
      return verdictOf(outcome, this.settings.codec, action);
    }
    let cause = `its process ended and left no outcome. It was killed or crashed; see ${folder.logPath}.`;
    if (!started) cause = 'its parent ended before it could start.';
    if (cleared)
      cause = 'its folder was removed. Set "killProcessOnEnd" to false to keep a job past its parent.';
    const value = new ClprError('CLPR_CRASHED', `"${action}" has no result: ${cause}`, { action, pid });
    return { status: 'failed', value };
  }
}
