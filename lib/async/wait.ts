import { aDelay, aSignal, type Rules } from '../errors/check.js';
import { onAbort } from './abort.js';
import { deferred } from './deferred.js';
import { Timer } from './timer.js';

/** When to give up waiting. Giving up ends only the wait, and not what it waited for. */
export interface WaitOptions {
  /**
   * Gives up after this many milliseconds, with `CLPR_TIMEOUT`. Without it, the wait has no limit.
   * @default undefined
   * @example await job.wait({ timeout: 5000 });
   */
  timeout?: number;
  /**
   * Gives up when this signal aborts, and rejects with the signal's reason.
   * @default undefined
   * @example await job.wait({ signal: controller.signal });
   */
  signal?: AbortSignal;
}

export const waitRules: Rules<WaitOptions> = { timeout: aDelay, signal: aSignal };

/** Calls `giveUp` at the timeout or the abort. Returns a function that cancels both. */
export function limitWait(
  { timeout, signal }: WaitOptions,
  timedOut: () => unknown,
  giveUp: (reason: unknown) => void,
): () => void {
  const timer = timeout === undefined ? undefined : new Timer(timeout, () => giveUp(timedOut()));
  const stopListening = onAbort(signal, () => giveUp(signal?.reason));
  return () => {
    timer?.cancel();
    stopListening();
  };
}

/** Settles as `work` does, unless the timeout or the abort comes first. */
export function waitWithin<Value>(
  work: Promise<Value>,
  options: WaitOptions,
  timedOut: () => unknown,
): Promise<Value> {
  const { promise, resolve, reject } = deferred<Value>();
  const unregister = limitWait(options, timedOut, reject);
  work.then(resolve, reject);
  return promise.finally(unregister);
}
