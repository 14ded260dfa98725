import { aBoolean, aFunction, checkOptions, type Rules } from '../errors/check.js';
import { aPath, type PathLike } from '../paths/path.js';
import { type TaskOptions, taskRules } from '../runner/options.js';

/**
 * The options of `map` and `mapSettled`. Of the task options, `signal` applies to the whole batch, and the
 * others to each item.
 */
export interface MapOptions<Args = unknown> extends TaskOptions {
  /**
   * Whether results come in the order of their inputs. When false, each is yielded as soon as it is ready.
   * @default true
   * @example for await (const size of resize.map(photos, { ordered: false })) console.log(size);
   */
  ordered?: boolean;
  /**
   * A file that makes the batch resumable. Each success is stored there before it is yielded. A later run
   * yields the stored results again, and runs only the other inputs.
   * @default undefined
   * @example for await (const size of resize.map(photos, { journal: 'resize.journal' })) console.log(size);
   */
  journal?: PathLike;
  /**
   * Returns the plain data that identifies an input in the journal. Without it, an input is identified by its
   * whole content. It has no effect without `journal`.
   * @default undefined
   * @example resize.map(photos, { journal: 'resize.journal', key: (photo) => photo.path });
   */
  key?(input: Args): unknown;
  /**
   * Draws a progress bar on stderr, if that is a terminal, and publishes the batch's status for `clpr top`.
   * Both show the time left if the source has a `length` or a `size`.
   * @default false
   * @example for await (const size of resize.map(photos, { progress: true })) console.log(size);
   */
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
