/** Gets the signal that is ending the process, if one is. */
export type Cleanup = (signal: NodeJS.Signals | undefined) => unknown;

/** What `onShutdown` has registered, oldest first. Each removes itself as it runs, and never throws. */
export const cleanups: Set<Cleanup> = new Set();

export async function runCleanups(signal: NodeJS.Signals | undefined): Promise<void> {
  for (const run of [...cleanups].reverse()) await run(signal);
}
