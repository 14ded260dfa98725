import { type Block, NO_BLOCK, type Payload } from '../codec/block.js';
import type { TaskSettings } from './options.js';

/** The caller's end of a task that streams. */
export interface Reader {
  /** A value has arrived, so another attempt would repeat it. */
  readonly begun: boolean;
  /** `weight` is about how much memory the value holds. */
  onValue(value: unknown, weight: number): void;
  /** After the reader has left: the generator's `finally` has started. */
  onFinishing(): void;
  /** Called at intervals. Returns for how many calls in a row the caller has neither read nor waited to. */
  checkIdle(): number;
  /** Ends the generator. The caller gets the values that have arrived, and then the reason. */
  interrupt(reason: unknown): void;
}

/** One call of an action, holding its encoded arguments. Subclasses deliver the outcome. */
export abstract class Task implements Payload {
  block: Block = NO_BLOCK;
  start = 0;
  end = 0;
  shared: Payload['shared'] = undefined;
  attempt = 1;
  settled = false;
  /** Unique in this process, and rising in the order of submission. */
  id = 0;
  /** Its claim word's value while a pool worker holds it; otherwise 0. */
  claim = 0;
  /** Whether the runner must report when each attempt starts. Most tasks need not pay for that. */
  reportsStart = false;
  readonly action: string;
  readonly settings: TaskSettings;
  /** Set if it streams. */
  declare readonly reader?: Reader;
  /** Set if only the worker in this slot may run it. */
  declare slot?: number;

  constructor(action: string, settings: TaskSettings) {
    this.action = action;
    this.settings = settings;
  }

  /** `encoded` is valid only during the call. */
  abstract succeed(value: unknown, encoded: Payload): void;
  /** `bytes` is about how much memory the reason holds. It is set only for what the task's own code threw. */
  abstract fail(reason: unknown, bytes?: number): void;
  /** Called as an attempt starts, if `reportsStart` is set. */
  onStart?(pid: number): void;
  /** What it works on, for people, if its arguments do not say. */
  label?(): string;
}
