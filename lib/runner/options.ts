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
import { codeOf } from '../errors/clpr-error.js';

export interface TaskOptions {
  /** Kills the task this long after it starts, with CLPR_TIMEOUT. Waiting in the queue does not count. */
  timeout?: number;
  /** Cancels the task, killing it if it has started. */
  signal?: AbortSignal;
  /** Further tries after a failure. Default: 0. */
  retries?: number;
  retryDelay?: number;
  /** Higher starts first. Default: 0. */
  priority?: number;
  /** Resident bytes that the task's process may hold, Buffers and Node itself included. */
  maxMemory?: number;
  /** Gets each value that the action passes to `context.progress`. */
  onProgress?(value: unknown): void;
}

export const taskRules: Rules<TaskOptions> = {
  timeout: aTimeLimit,
  signal: aSignal,
  retries: orInfinity(wholeNumber(0)),
  retryDelay: aDelay,
  priority: rule('a finite number', Number.isFinite),
  maxMemory: orInfinity(wholeNumber(1)),
  onProgress: aFunction,
};

/** Options with their defaults filled in. A limit of 0 means none. */
export interface TaskSettings {
  readonly timeout: number;
  readonly retries: number;
  readonly retryDelay: number;
  readonly priority: number;
  readonly maxMemory: number;
  readonly onProgress: ((value: unknown) => void) | undefined;
}

function limit(value: number | undefined): number {
  return value === undefined || value === Number.POSITIVE_INFINITY ? 0 : value;
}

export function taskSettings(options: TaskOptions): TaskSettings {
  const { timeout, retries = 0, retryDelay = 0, priority = 0, maxMemory, onProgress } = options;
  return { timeout: limit(timeout), retries, retryDelay, priority, maxMemory: limit(maxMemory), onProgress };
}

export const DEFAULT_SETTINGS: TaskSettings = taskSettings({});

/** Whether another attempt should follow this failed one. Some failures would only repeat. */
export function mayRetry(error: unknown, attempt: number, retries: number): boolean {
  const code = codeOf(error);
  return attempt <= retries && code !== 'CLPR_UNKNOWN_ACTION' && code !== 'CLPR_SERIALIZATION';
}
