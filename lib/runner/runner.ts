// The contract between the supervisor (lib/task/), which owns a task's life, and the runners, which make single attempts.

import type { Payload } from '../codec/block.js';
import type { Watched } from '../process/limits.js';
import type { Task } from './task.js';

/** The tasks that wait for a runner, highest priority first. */
export interface Backlog<Item = Task> {
  /** Waiting tasks. It may count some that were cancelled. */
  readonly queued: number;
  /** Tasks that wait here or are with the runner. */
  readonly pending: number;
  /** Whether those differ in priority. */
  readonly mixedPriorities: boolean;
  next(): Item | undefined;
  /** Returns tasks that did not start, which costs them no attempt. */
  requeue(tasks: readonly Item[]): void;
}

/** Where a runner reports. Reports on a settled task are ignored. Times are those of `now()`. */
export interface Sink extends Backlog {
  /** The waiting tasks that have a `slot`. They are not among the `queued`; the runner takes them from here. */
  readonly pinned: Set<Task>;
  /** The orchestrator is closing, and waits for the tasks. */
  readonly draining: boolean;
  /** Needed only if `task.reportsStart`. A process on another machine has only its pid. */
  started(task: Task, process: Watched | { pid: number }, time: number): void;
  progressed(task: Task, value: Payload): void;
  printed(task: Task, text: string, fd: number): void;
  yielded(task: Task, value: Payload, weight: number): void;
  succeeded(task: Task, result: Payload, time?: number): void;
  /** The attempt failed, and the supervisor decides on another. For `bytes`, see `Task.fail`. */
  failed(task: Task, error: unknown, bytes?: number, time?: number): void;
  /** For a remote runner: the attempt has ended, and Redis will start another. */
  retrying(task: Task): void;
  /** Fails the task now, with no retry, and stops its attempt. */
  cancel(task: Task, reason: unknown): void;
  cancelAll(reason: (task: Task) => unknown): void;
}

/** One process of a runner, and what it runs at this moment. */
export interface Activity {
  pid: number;
  startedAt: number;
  tasks: Task[];
  /** When its task started, if it runs one at a time. */
  since: number | undefined;
  /** The id of the job that it runs. */
  job?: string;
}

export interface Runner {
  /** How many tasks it can run at once. */
  readonly width: number;
  /** How many unsettled tasks a caller should supply to keep it busy. */
  readonly demand: number;
  /** Attempts under way, if those are fewer than the tasks that it holds. */
  readonly running?: number;
  readonly workers?: number;
  /** Its far end applies the limits and the retries. */
  readonly remote?: boolean;
  /** Takes as many tasks from the backlog as it has room for. It does so by itself when room comes free. */
  dispatch(): void;
  /** The tasks that it has taken, and not yet reported the end of. */
  held(): Task[];
  /** Its processes on this machine. It is sampled, so that no task pays for being watched. */
  activity?(): Activity[];
  /**
   * Ends the task's attempt, and later reports that as a failure. Returns false if there was none to end,
   * as when it had finished unnoticed: its real outcome is then reported.
   */
  stop(task: Task, reason: unknown): boolean;
  /** Lets go of a task that it holds, unless that has started. Returns false if it has. */
  recall?(task: Task): boolean;
  /** Called once no task is unsettled. Resolves when its processes and connections have gone. */
  close(force: boolean): Promise<void>;
}

/** Runs `run`, `map` and `mapSettled` somewhere else than on the local pool. `bullmq()` makes one. */
export interface Backend {
  /** Which kind it is, such as `bullmq`. */
  readonly name: string;
  /** @internal A function, so that logging a backend shows no password. */
  options(): object;
  /** @internal */
  open(sink: Sink): Runner;
}
