// Time and memory limits, for tasks, jobs and commands alike.

import { now, Timer } from '../async/timer.js';
import { ClprError, codeOf, type ErrorDetails } from '../errors/clpr-error.js';
import { SIGKILL, SIGTERM } from './signals.js';

/** Fresh memory fills at a few gigabytes a second, so this bounds the overshoot to tens of megabytes. */
const MEMORY_INTERVAL = 10;

/** A limit of 0 means none. */
export interface Limits {
  readonly timeout: number;
  readonly maxMemory: number;
}

/** A running process, or several that count as one. */
export interface Watched {
  readonly pid: number;
  /** Milliseconds between readings, where the default would cost too much. */
  readonly memoryInterval?: number;
  residentBytes(): number;
  /** What messages call it, where that is not an action's name. */
  describe?(): string;
}

export function hasLimits({ timeout, maxMemory }: Limits): boolean {
  return timeout > 0 || maxMemory > 0;
}

/** Calls `onExcess` when the process passes a limit. Returns a function that stops watching. */
export function watchLimits(
  { timeout, maxMemory }: Limits,
  watched: Watched,
  action: string | undefined,
  startedAt: number,
  onExcess: (error: ClprError) => void,
): () => void {
  const details = { action: watched.describe ? undefined : action, pid: watched.pid };
  const subject = (): string => watched.describe?.() ?? `"${action}"`;
  const onTimeout = (): void => onExcess(timeoutError(subject(), timeout, details));
  const checkMemory = (): void => {
    const bytes = watched.residentBytes();
    if (bytes <= maxMemory) return;
    poll?.cancel();
    onExcess(memoryError(subject(), bytes, maxMemory, details));
  };
  const timer = timeout > 0 ? new Timer(startedAt + timeout - now(), onTimeout).unref() : undefined;
  const interval = watched.memoryInterval ?? MEMORY_INTERVAL;
  const poll = maxMemory > 0 ? Timer.every(interval, checkMemory).unref() : undefined;
  return () => {
    timer?.cancel();
    poll?.cancel();
  };
}

/** The first signal for a process that is stopped for this reason. A grace would let it take yet more memory. */
export function stopSignal(reason: unknown): number {
  return codeOf(reason) === 'CLPR_MEMORY_LIMIT' ? SIGKILL : SIGTERM;
}

export function timeoutError(subject: string, timeout: number, details: ErrorDetails): ClprError {
  const message = `${subject} timed out after ${timeout} ms and was killed. Raise "timeout" if it needs longer.`;
  return new ClprError('CLPR_TIMEOUT', message, details);
}

export function memoryError(
  subject: string,
  bytes: number | undefined,
  limit: number,
  details: ErrorDetails,
): ClprError {
  const mebibytes = (count: number): string => `${(count / 2 ** 20).toFixed(1)} MiB`;
  return new ClprError(
    'CLPR_MEMORY_LIMIT',
    `${subject} held ${bytes === undefined ? 'too much' : mebibytes(bytes)}, and "maxMemory" allows ${mebibytes(limit)}. ` +
      'The limit counts the whole process. Raise it, or work on smaller pieces.',
    details,
  );
}
