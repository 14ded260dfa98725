import { aBoolean, type Rules } from '../errors/check.js';
import { type TaskOptions, taskRules } from '../worker/task-options.js';

/** `timeout`, `retries` and `maxMemory` apply to each item; `signal` to the whole batch. */
export interface MapOptions extends TaskOptions {
  /** False yields each result as it comes. Default: true. */
  ordered?: boolean;
}

export const mapRules: Rules<MapOptions> = { ...taskRules, ordered: aBoolean };
