import { realpathSync } from 'node:fs';
import { type WaitOptions, waitRules } from '../async/wait.js';
import { aBoolean, check, checkOptions, type Rules } from '../errors/check.js';
import { ClprError } from '../errors/clpr-error.js';
import { fileError } from '../fs/file-error.js';
import { addon } from '../native/addon.js';
import { absolute, aPath, type PathLike } from '../paths/path.js';

/**
 * The options of the lock functions. `tryLock` never waits, and `lockSync` looks at `signal` only as it
 * begins. The `CLPR_TIMEOUT` of a lock has the holder's `pid`.
 */
export interface LockOptions extends WaitOptions {
  /**
   * Takes a shared lock, as for reading. Shared holders overlap each other, and exclude an exclusive one.
   * @default false
   * @example using held = await lock('index.db', { shared: true });
   */
  shared?: boolean;
  /**
   * The file to lock, as to share a lock with `flock(1)`. Without it, that is the path with `.lock` added.
   * @default undefined
   * @example using held = await lock('backup', { lockFile: '/var/lock/backup' });
   */
  lockFile?: PathLike;
}

/** A lock that this process holds. Disposing it releases the lock, and so does the end of the process. */
export interface HeldLock extends Disposable, AsyncDisposable {
  /** The absolute path of the file that is locked. */
  readonly lockFile: string;
  /** Whether the lock is a shared one. */
  readonly shared: boolean;
  /**
   * Releases the lock. A second call does nothing.
   * @example
   * const held = await lock('count.txt');
   * held.release();
   */
  release(): void;
}

const rules: Rules<LockOptions> = { ...waitRules, shared: aBoolean, lockFile: aPath };

const held = new Set<Claim>();

/** One caller's claim on a lock, from the request to the release. */
export class Claim implements HeldLock {
  lockFile: string;
  readonly shared: boolean;
  #native: number | undefined;
  /** The path, until it is known not to be a link. The first attempt finds that out in the same native call. */
  #unchecked: string | undefined;

  constructor(caller: string, path: PathLike, given: LockOptions | undefined) {
    check(`The path given to ${caller}`, path, aPath);
    const { lockFile, shared = false, signal } = checkOptions(caller, given, rules);
    signal?.throwIfAborted();
    this.shared = shared;
    try {
      this.#unchecked = lockFile ? undefined : absolute(path);
      this.lockFile = lockFile ? absolute(lockFile) : `${this.#unchecked}.lock`;
    } catch (error) {
      throw fileError('lock', String(path), error);
    }
  }

  /** Makes `lockFile` that of the file which the path leads to. */
  followLinks(): this {
    const path = this.#unchecked;
    try {
      if (path !== undefined) this.lockFile = `${addon().followLinks(path)}.lock`;
    } catch (error) {
      throw fileError('lock', String(path), error);
    }
    this.#unchecked = undefined;
    return this;
  }

  /** The same for every spelling of the lock file, once that exists. */
  get key(): string {
    this.followLinks();
    try {
      return realpathSync.native(this.lockFile);
    } catch {
      return this.lockFile;
    }
  }

  /** Whether a lock that this thread holds stands in the way. */
  get blockedHere(): boolean {
    const { key } = this;
    return [...held].some((other) => !(other.shared && this.shared) && other.key === key);
  }

  attempt(): boolean {
    try {
      if (!(this.#native === undefined ? this.#open() : addon().tryLock(this.#native))) return false;
    } catch (error) {
      throw this.#failure(error);
    }
    held.add(this);
    return true;
  }

  /** After a failed attempt. Returns a descriptor that turns readable when another is worth making. */
  beginWait(): number {
    try {
      return addon().awaitLock(this.#native as number);
    } catch (error) {
      throw this.#failure(error);
    }
  }

  timedOut(timeout: number | undefined): ClprError {
    const pid = addon().lockOwner(this.lockFile) || undefined;
    const holder = pid === process.pid ? 'this very process' : pid ? `process ${pid}` : 'others';
    const message = `${this.lockFile} was still locked by ${holder} after ${timeout} ms. Raise "timeout", or end the holder.`;
    return new ClprError('CLPR_TIMEOUT', message, { pid });
  }

  release(): void {
    if (this.#native !== undefined) addon().closeLock(this.#native);
    this.#native = undefined;
    held.delete(this);
  }

  [Symbol.dispose](): void {
    this.release();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.release();
  }

  #open(): boolean {
    const lock = addon().openLock(this.lockFile, this.shared, this.#unchecked);
    if (lock === 0) return this.followLinks().#open();
    this.#unchecked = undefined;
    this.#native = Math.abs(lock);
    return lock > 0;
  }

  #failure(error: unknown): ClprError {
    this.release();
    return fileError('lock', this.lockFile, error);
  }
}
