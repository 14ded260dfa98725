import { aBoolean, aFunction, checkOptions, type Rules } from '../errors/check.js';
import { aPath, type PathLike } from '../paths/path.js';
import { type TaskOptions, taskRules } from '../runner/options.js';

/** `timeout`, `retries` and `maxMemory` apply to each item; `signal` to the whole batch. */
export interface MapOptions<Args = unknown> extends TaskOptions {
  /** False yields each result as it comes. Default: true. */
  ordered?: boolean;
  /** A file that stores each success. A later run yields those again, and runs only the rest. */
  journal?: PathLike;
  /** What identifies an input in the journal. Default: its whole content. */
  key?(input: Args): unknown;
  /** Draws a bar on stderr, if that is a terminal. */
  progress?: boolean;
}

const rules: Rules<MapOptions> = {
  ...taskRules,
  ordered: aBoolean,
  journal: aPath,
  key: aFunction,
  progress: aBoolean,
};

export function checkMapOptions(caller: string, given: MapOptions | undefined): MapOptions {
  return checkOptions(caller, given, rules);
}
