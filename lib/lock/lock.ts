import { now } from '../async/timer.js';
import { aFunction, check, invalid } from '../errors/check.js';
import { addon } from '../native/addon.js';
import type { PathLike } from '../paths/path.js';
import { Claim, type HeldLock, type LockOptions } from './claim.js';
import { Line } from './line.js';

export function acquire(claim: Claim, options: LockOptions = {}): Claim | Promise<Claim> {
  return !Line.find(claim) && claim.attempt() ? claim : Line.join(claim, options);
}

/** Waits for the lock. Callers in this process get it in the order in which they asked. */
export async function lock(path: PathLike, options?: LockOptions): Promise<HeldLock> {
  return acquire(new Claim('lock()', path, options), options);
}

/** Returns `undefined` when the lock is busy. */
export function tryLock(path: PathLike, options?: LockOptions): HeldLock | undefined {
  const claim = new Claim('tryLock()', path, options);
  if (claim.attempt()) return claim;
  claim.release();
  return undefined;
}

/** Blocks this thread until it has the lock. */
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

/** Holds the lock until `body` has returned, thrown or settled. */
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

/** The exclusive holder's pid, if there is one. */
export function lockOwner(path: PathLike, options?: Pick<LockOptions, 'lockFile'>): number | undefined {
  return addon().lockOwner(new Claim('lockOwner()', path, options).followLinks().lockFile) || undefined;
}
