import { onNextTick } from '../async/timer.js';

/**
 * A function for `onShutdown`. It gets the signal that is ending the process, if one is, and may be async.
 */
export type Cleanup = (signal: NodeJS.Signals | undefined) => unknown;

/** What `onShutdown` has registered, oldest first. Each removes itself as it runs, and never throws. */
export const cleanups: Set<Cleanup> = new Set();

export async function runCleanups(signal: NodeJS.Signals | undefined): Promise<void> {
  for (const run of [...cleanups].reverse()) await run(signal);
}

/** For a `beforeExit` listener that comes first. Calls back unless another listener starts more work. */
export function ifLoopStaysEmpty(callback: () => unknown): void {
  const before = process.getActiveResourcesInfo().length;
  onNextTick(() => process.getActiveResourcesInfo().length > before || callback());
}
