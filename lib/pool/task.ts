import { type Block, NO_BLOCK, type Payload } from '../codec/block.js';
import type { Codec } from '../codec/codec.js';
import type { TaskSettings } from '../worker/task-options.js';

/** One call of an action, holding its encoded arguments. Subclasses deliver the outcome. */
export abstract class Task implements Payload {
  block: Block = NO_BLOCK;
  start = 0;
  end = 0;
  attempt = 1;
  settled = false;
  /** Its place in the order of submission. */
  order = 0;
  /** Its claim, while a worker holds it; otherwise 0. */
  id = 0;
  readonly action: string;
  readonly settings: TaskSettings;

  constructor(action: string, settings: TaskSettings) {
    this.action = action;
    this.settings = settings;
  }

  /** `encoded` holds only during the call. */
  abstract succeed(value: unknown, encoded: Payload): void;
  /** `bytes` is about how much memory the reason holds. */
  abstract fail(reason: unknown, bytes?: number): void;
}

export interface Counts {
  workers: number;
  queued: number;
  running: number;
  completed: number;
  failed: number;
}

/** As much of an executor as a batch needs. */
export interface BatchExecutor {
  /** How many unsettled tasks one caller should supply to keep it busy. */
  readonly appetite: number;
  /** How many tasks it can run at once. */
  readonly width: number;
  /** The task may wait for `flush`. */
  submit(task: Task): void;
  flush(): void;
  cancel(task: Task, reason: unknown): void;
}

/** Runs tasks, and settles each exactly once. */
export interface Executor extends BatchExecutor {
  /** Tasks that are submitted and have no place to run yet. */
  readonly waiting: number;
  /** Fails the task with `reason`, but only if it has not started. */
  withdraw?(task: Task, reason: unknown): void;
  counts(): Counts;
  /** Resolves when no task is unsettled. */
  drain(): Promise<void>;
  /** Fails the unsettled tasks with `reason`, and releases everything. */
  destroy(reason: (task: Task) => unknown): Promise<void>;
}

/** Runs `run`, `map` and `mapSettled` somewhere else than on the local pool. `bullmq()` makes one. */
export interface Backend {
  readonly name: string;
  /** @internal A function, so that logging a backend shows no password. */
  options(): object;
  /** @internal */
  open(codec: Codec): Executor;
}
