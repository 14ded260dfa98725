import {
  aDelay,
  aFunction,
  aSignal,
  aTimeLimit,
  orInfinity,
  type Rules,
  rule,
  wholeNumber,
} from '../errors/check.js';
import { codeOf, WRONG_CALL } from '../errors/clpr-error.js';

/** The options of one task, for `run`, `map`, `stream`, `broadcast` and `startAction`. */
export interface TaskOptions {
  /**
   * Kills the task this many milliseconds after it starts, with `CLPR_TIMEOUT`. Waiting in the queue does not count.
   * @default Infinity
   * @example await resize.run(photo, { timeout: 5000 })
   */
  timeout?: number;
  /**
   * Cancels the task, which then rejects with the signal's reason. If it has started, it is killed.
   * @default undefined
   * @example await resize.run(photo, { signal: AbortSignal.timeout(60_000) })
   */
  signal?: AbortSignal;
  /**
   * Further tries after an error, a crash or a limit.
   * @default 0
   * @example await measure.run(urls[0], { retries: 2 })
   */
  retries?: number;
  /**
   * Milliseconds between a failure and the next try. Other tasks run meanwhile.
   * @default 0
   * @example await measure.run(urls[0], { retries: 2, retryDelay: 500 })
   */
  retryDelay?: number;
  /**
   * Of the tasks that wait, those with a higher number start first.
   * @default 0
   * @example await resize.run(photo, { priority: 10 })
   */
  priority?: number;
  /**
   * Resident bytes that the task's process may hold, Buffers and Node itself included. Past it, `CLPR_MEMORY_LIMIT`.
   * @default Infinity
   * @example await resize.run(photo, { maxMemory: 512 * 2 ** 20 })
   */
  maxMemory?: number;
  /**
   * Gets each value that the action passes to `context.progress`. If it throws, the task is cancelled with that error.
   * @default undefined
   * @example await report.run(2025, { onProgress: (step) => console.log(step) })
   */
  onProgress?(value: unknown): void;
  /**
   * Gets what this task writes through `console`, `process.stdout` and `process.stderr`, in place of the terminal,
   * all before the task settles. If it throws, the task is cancelled with that error. Not with a `backend`.
   * @default undefined
   * @example
   * let log = '';
   * await report.run(2025, { onOutput: (text) => void (log += text) });
   */
  onOutput?(text: string, stream: 'stdout' | 'stderr'): void;
}

export const taskRules: Rules<TaskOptions> = {
  timeout: aTimeLimit,
  signal: aSignal,
  retries: orInfinity(wholeNumber(0)),
  retryDelay: aDelay,
  priority: rule('a finite number', Number.isFinite),
  maxMemory: orInfinity(wholeNumber(1)),
  onProgress: aFunction,
  onOutput: aFunction,
};

/** Options with their defaults filled in. A limit of 0 means none. */
export interface TaskSettings {
  readonly timeout: number;
  readonly retries: number;
  readonly retryDelay: number;
  readonly priority: number;
  readonly maxMemory: number;
  readonly onProgress: TaskOptions['onProgress'];
  readonly onOutput: TaskOptions['onOutput'];
}

function limit(value: number | undefined): number {
  return value === undefined || value === Number.POSITIVE_INFINITY ? 0 : value;
}

export function taskSettings(options: TaskOptions): TaskSettings {
  const { timeout, retries = 0, retryDelay = 0, priority = 0, maxMemory, onProgress, onOutput } = options;
  return {
    timeout: limit(timeout),
    retries,
    retryDelay,
    priority,
    maxMemory: limit(maxMemory),
    onProgress,
    onOutput,
  };
}

export const DEFAULT_SETTINGS: TaskSettings = taskSettings({});

/** Whether another attempt should follow this failed one. Some failures would only repeat. */
export function mayRetry(error: unknown, attempt: number, retries: number): boolean {
  const code = codeOf(error);
  if (code === 'CLPR_INVALID_ARGUMENT' && Object.hasOwn(error as object, WRONG_CALL)) return false;
  return attempt <= retries && code !== 'CLPR_UNKNOWN_ACTION' && code !== 'CLPR_SERIALIZATION';
}
