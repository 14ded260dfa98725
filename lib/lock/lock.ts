import { now } from '../async/timer.js';
import { aFunction, check, invalid } from '../errors/check.js';
import { addon } from '../native/addon.js';
import type { PathLike } from '../paths/path.js';
import { Claim, type HeldLock, type LockOptions } from './claim.js';
import { Line } from './line.js';

export function acquire(claim: Claim, options: LockOptions = {}): Claim | Promise<Claim> {
  return !Line.find(claim) && claim.attempt() ? claim : Line.join(claim, options);
}

/**
 * Waits for the lock on a path, and returns it. The path need not exist, but its folder must. Callers in this
 * process exclude each other too, and get the lock in the order in which they asked.
 * @example using held = await lock('count.txt', { timeout: 5000 });
 */
export async function lock(path: PathLike, options?: LockOptions): Promise<HeldLock> {
  return acquire(new Claim('lock()', path, options), options);
}

/**
 * Returns the lock on a path if it is free now, and `undefined` if it is busy.
 * @example
 * using held = tryLock('backup');
 * if (!held) console.log('A backup is already running.');
 */
export function tryLock(path: PathLike, options?: LockOptions): HeldLock | undefined {
  const claim = new Claim('tryLock()', path, options);
  if (claim.attempt()) return claim;
  claim.release();
  return undefined;
}

/**
 * Blocks this thread until it has the lock on a path, and returns it. Without a `timeout`, it throws
 * `CLPR_INVALID_ARGUMENT` if this thread holds the lock, as that wait could never end.
 * @example using held = lockSync('count.txt', { timeout: 5000 });
 */
export function lockSync(path: PathLike, options?: LockOptions): HeldLock {
  const claim = new Claim('lockSync()', path, options);
  // A waiter here could win the lock, and then never get its turn to release it.
  const line = Line.find(claim);
  line?.pause();
  try {
    waitBlocking(claim, options?.timeout ?? Number.POSITIVE_INFINITY);
    return claim;
  } catch (error) {
    claim.release();
    throw error;
  } finally {
    line?.advance();
  }
}

function waitBlocking(claim: Claim, timeout: number): void {
  for (const deadline = now() + timeout; !claim.attempt(); ) {
    if (now() >= deadline) throw claim.timedOut(timeout);
    if (timeout === Number.POSITIVE_INFINITY && claim.blockedHere) {
      throw invalid(
        `lockSync() would wait for ever: this thread holds ${claim.lockFile}. Release it first, or use lock().`,
      );
    }
    addon().waitReadable(claim.beginWait(), Math.min(Math.max(Math.ceil(deadline - now()), 0), 2 ** 31 - 1));
  }
}

/**
 * Waits for the lock on a path, calls `body`, and returns its result. The lock is released when `body` has
 * returned, thrown or settled.
 * @example await withLock('repo', () => exec(['git', 'pull'], { cwd: 'repo' }));
 */
export async function withLock<Result>(
  path: PathLike,
  body: () => Result,
  options?: LockOptions,
): Promise<Awaited<Result>> {
  check('The function given to withLock()', body, aFunction);
  const held = await acquire(new Claim('withLock()', path, options), options);
  try {
    return await body();
  } finally {
    held.release();
  }
}

/**
 * Returns the pid of the lock's exclusive holder, or `undefined` if it has none. On macOS it knows only the
 * holders that use clpr.
 * @example console.log(lockOwner('backup') ?? 'nobody');
 */
export function lockOwner(path: PathLike, options?: Pick<LockOptions, 'lockFile'>): number | undefined {
  return addon().lockOwner(new Claim('lockOwner()', path, options).followLinks().lockFile) || undefined;
}
