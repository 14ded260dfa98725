import { Timer } from '../async/timer.js';
import type { Codec } from '../codec/codec.js';
import { unpackThrown } from '../codec/thrown.js';
import { ClprError } from '../errors/clpr-error.js';
import { restoreClasses } from '../errors/remote.js';
import { Child } from '../process/child.js';
import { type Identity, stillRuns } from '../process/identity.js';
import type { JobFile, JobFolder } from './folder.js';
import { BaseJob, endProcess, killedError, type Outcome } from './job.js';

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
    if (!this.outcome) return false;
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
    if (this.outcome) return;
    // In this order, so that the files are at least as new as what is known of their writers.
    const parentLives = stillRuns(this.parent);
    const started = this.folder.read('pid');
    this.pid = started?.pid;
    this.process = started && stillRuns(started) ? started : undefined;
    if (this.process) return;
    // Reaping is what ends the descendants of a job that was killed.
    this.child?.refresh();
    const outcome = this.outcome ?? this.readOutcome(started, parentLives);
    if (outcome && !this.outcome) this.conclude(outcome);
  }

  protected stop(signal: NodeJS.Signals): boolean {
    this.folder.write('kill', { signal });
    this.killing = true;
    this.update();
    if (this.child) endProcess(this.folder.host, this.child, signal, this.settings.killGrace);
    return true;
  }

  protected update(): void {
    const watched = !this.outcome && (this.waiters > 0 || this.killing || this.guarded);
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
      this.update();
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
  private readOutcome(started: JobFile<'pid'> | undefined, parentLives: boolean): Outcome | undefined {
    const { action, pid, folder } = this;
    const stored = folder.read('outcome');
    const file = stored && stored.attempt >= (started?.attempt ?? 0) ? stored : undefined;
    const request = folder.read('kill');
    if (request && file?.status !== 'done')
      return { status: 'killed', value: killedError(action, pid, request.signal) };
    const cleared = !file && !folder.read('job');
    const settled = file?.status === 'done' || file?.final || started?.last || cleared;
    if (parentLives && !settled) return undefined;
    if (file) {
      this.usage = file.usage;
      const { status } = file;
      const { codec } = this.settings;
      if (status === 'done') return { status, value: codec.read(file.value, 'result', action) };
      const value = unpackThrown(file.value);
      restoreClasses(value, codec.errors);
      return { status, value };
    }
    let cause = `its process ended and left no outcome. It was killed or crashed; see ${folder.logPath}.`;
    if (!started) cause = 'its parent ended before it could start.';
    if (cleared)
      cause = 'its folder was removed. Set "killProcessOnEnd" to false to keep a job past its parent.';
    const value = new ClprError('CLPR_CRASHED', `"${action}" has no result: ${cause}`, { action, pid });
    return { status: 'failed', value };
  }
}
