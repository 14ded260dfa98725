import { deferred } from '../async/deferred.js';
import { limitWait, type WaitOptions } from '../async/wait.js';
import { addon } from '../native/addon.js';
import type { Watcher } from '../native/bindings.js';
import type { Claim } from './claim.js';

interface Waiter {
  claim: Claim;
  resolve(claim: Claim): void;
  reject(reason: unknown): void;
}

const lines = new Map<string, Line>();

/** The callers here that wait for one lock, in order. Only the first has a thread and descriptors. */
export class Line {
  private readonly waiters = new Set<Waiter>();
  private watcher: Watcher | undefined;

  private constructor(private readonly key: string) {}

  static find(claim: Claim): Line | undefined {
    return lines.size === 0 ? undefined : lines.get(claim.key);
  }

  static join(claim: Claim, options: WaitOptions): Promise<Claim> {
    const { key } = claim;
    const line = lines.get(key) ?? new Line(key);
    lines.set(key, line);
    return line.wait(claim, options);
  }

  /** Stops waiting in the kernel until `advance`. */
  pause(): void {
    this.stopWatching();
    this.first?.claim.release();
  }

  readonly advance = (): void => {
    this.stopWatching();
    for (const waiter of this.waiters) {
      try {
        if (!waiter.claim.attempt()) {
          this.watcher = new (addon().Watcher)(waiter.claim.beginWait(), false, this.advance);
          return;
        }
        waiter.resolve(waiter.claim);
      } catch (error) {
        waiter.reject(error);
      }
      this.waiters.delete(waiter);
    }
    lines.delete(this.key);
  };

  private get first(): Waiter | undefined {
    return this.waiters.values().next().value;
  }

  private stopWatching(): void {
    this.watcher?.close();
    this.watcher = undefined;
  }

  private async wait(claim: Claim, options: WaitOptions): Promise<Claim> {
    const { promise, resolve, reject } = deferred<Claim>();
    const waiter: Waiter = { claim, resolve, reject };
    const giveUp = (reason: unknown): void => {
      const wasFirst = this.first === waiter;
      if (wasFirst) this.pause();
      if (this.waiters.delete(waiter)) reject(reason);
      if (wasFirst) this.advance();
    };
    const timedOut = (): unknown => {
      // Or the message could name this waiter, whose thread has just won the lock.
      if (this.first === waiter) this.pause();
      return claim.timedOut(options.timeout);
    };
    const unregister = limitWait(options, timedOut, giveUp);
    if (this.waiters.add(waiter).size === 1) this.advance();
    else claim.release();
    try {
      return await promise;
    } finally {
      unregister();
    }
  }
}
