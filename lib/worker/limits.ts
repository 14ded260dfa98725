import { now, Timer } from '../async/timer.js';
import type { ClprError } from '../errors/clpr-error.js';
import { addon } from '../native/addon.js';
import { memoryError, watchMemory } from '../process/memory-watch.js';
import { timeoutFailure } from './failures.js';
import type { TaskSettings } from './task-options.js';

export function hasLimits({ timeout, maxMemory }: TaskSettings): boolean {
  return timeout > 0 || maxMemory > 0;
}

/** Watches a running task's time and memory. Gives the function that stops watching. */
export function watchLimits(
  action: string,
  { timeout, maxMemory }: TaskSettings,
  pid: number,
  startedAt: number,
  onExcess: (error: ClprError) => void,
): () => void {
  const onTimeout = (): void => onExcess(timeoutFailure(action, timeout, pid));
  const timer = timeout > 0 ? new Timer(startedAt + timeout - now(), onTimeout).unref() : undefined;
  const onMemory = (bytes: number): void =>
    onExcess(memoryError(`"${action}"`, bytes, maxMemory, { action, pid }));
  const stop = maxMemory > 0 ? watchMemory(maxMemory, () => addon().residentSize(pid), onMemory) : undefined;
  return () => {
    timer?.cancel();
    stop?.();
  };
}
