import { waitWithin } from '../async/wait.js';
import { invalid } from '../errors/check.js';
import { ClprError } from '../errors/clpr-error.js';
import type { PathLike } from '../paths/path.js';
import { Claim, type LockOptions } from './claim.js';
import { acquire } from './lock.js';

/** Holds several locks, by path. Disposing it releases them all. */
export interface Locker extends Disposable {
  /**
   * Waits for the lock on a path. It takes no second lock on a path that this locker already has, and rejects
   * with `CLPR_INVALID_ARGUMENT` if that one is shared and this one is not.
   * @example await locker.lock('a.txt', { timeout: 5000 });
   */
  lock(path: PathLike, options?: LockOptions): Promise<void>;
  /**
   * Releases the lock on a path, or gives up waiting for it, so that its `lock` call rejects with
   * `CLPR_CLOSED`. It returns false if this locker neither held nor waited for the lock.
   * @example locker.unlock('a.txt');
   */
  unlock(path: PathLike): boolean;
  /**
   * Unlocks every path. The locker can be used again.
   * @example locker.free();
   */
  free(): void;
}

interface Entry {
  /** Stands for the path, whichever lock file the caller chose. */
  name: Claim;
  claim: Claim;
  waiting: AbortController;
  /** Those that have not given up. */
  callers: number;
  acquired: Claim | Promise<Claim>;
}

/**
 * Returns a locker, which holds several locks and releases them together.
 * @example
 * using locker = newLocker();
 * await locker.lock('a.txt');
 * await locker.lock('b.txt');
 */
export function newLocker(): Locker {
  const entries = new Set<Entry>();
  const find = ({ key }: Claim): Entry | undefined => [...entries].find(({ name }) => name.key === key);

  const drop = (entry: Entry): void => {
    entries.delete(entry);
    const message = `The locker gave up ${entry.claim.lockFile} while it was still waiting for it.`;
    entry.waiting.abort(new ClprError('CLPR_CLOSED', message));
    entry.claim.release();
  };

  const lock = async (path: PathLike, options?: LockOptions): Promise<void> => {
    const claim = new Claim('locker.lock()', path, options).followLinks();
    const name = new Claim('locker.lock()', path, undefined);
    let entry = find(name);
    if (entry?.claim.shared && !claim.shared) {
      throw invalid(`This locker has ${claim.lockFile} shared. Unlock it before asking for it alone.`);
    }
    if (!entry) {
      const waiting = new AbortController();
      entry = { name, claim, waiting, callers: 0, acquired: acquire(claim, { signal: waiting.signal }) };
      entries.add(entry);
    }
    const { acquired, waiting } = entry;
    entry.callers++;
    try {
      await waitWithin(Promise.resolve(acquired), options ?? {}, () => claim.timedOut(options?.timeout));
      waiting.signal.throwIfAborted();
    } catch (error) {
      if (--entry.callers === 0) drop(entry);
      throw error;
    }
  };

  const unlock = (path: PathLike): boolean => {
    const entry = find(new Claim('locker.unlock()', path, undefined));
    if (entry) drop(entry);
    return entry !== undefined;
  };

  const free = (): void => [...entries].reverse().forEach(drop);
  return { lock, unlock, free, [Symbol.dispose]: free };
}
