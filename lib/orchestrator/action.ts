import { ignore } from '../async/abort.js';
import { Batch } from '../batch/batch.js';
import { aSource, lengthOf, type Source } from '../batch/feed.js';
import type { Settled } from '../batch/item.js';
import { checkMapOptions, type MapOptions } from '../batch/options.js';
import { showProgress, Tally } from '../batch/progress.js';
import { discard } from '../codec/scratch.js';
import { check, checkOptions } from '../errors/check.js';
import { absolute } from '../paths/path.js';
import { DEFAULT_SETTINGS, type TaskOptions, taskRules, taskSettings } from '../runner/options.js';
import { Task } from '../runner/task.js';
import type { ActionContext } from '../worker/context.js';
import type { Resources } from './resources.js';

export interface ActionDefinition<Args, Result> {
  name: string;
  callback: (args: Args, context: ActionContext) => Result;
}

/** The arguments may be left out only where the callback can do without them. */
export type CallArguments<Args, Options> = undefined extends Args
  ? [args?: Args, options?: Options]
  : [args: Args, options?: Options];

/** A named function that runs in other processes. */
export interface Action<Args = unknown, Result = unknown> {
  readonly name: string;
  /** Runs it once, on the warm pool. */
  readonly run: (...call: CallArguments<Args, TaskOptions>) => Promise<Result>;
  /** Runs it for each input. The first failure cancels the rest, and is thrown. */
  readonly map: (source: Source<Args>, options?: MapOptions<Args>) => AsyncIterableIterator<Result>;
  /** Runs it for each input, and yields failures like results. */
  readonly mapSettled: (
    source: Source<Args>,
    options?: MapOptions<Args>,
  ) => AsyncIterableIterator<Settled<Args, Result>>;
}

class Call extends Task {
  // Without its `reject`, which a million waiting calls would each keep alive.
  resolve: (value: unknown) => void = ignore;

  succeed(value: unknown): void {
    const { resolve } = this;
    // A queue or a worker may still hold this call, and must not keep its outcome alive.
    this.resolve = ignore;
    resolve(value);
  }

  fail(reason: unknown): void {
    this.succeed(Promise.reject(reason));
  }
}

// One executor function for all calls, in place of a closure for each.
let capturing: Call;
function capture(resolve: (value: unknown) => void): void {
  capturing.resolve = resolve;
}

function run(
  resources: Resources,
  name: string,
  args: unknown,
  options: TaskOptions | undefined,
): Promise<unknown> {
  let call: Call | undefined;
  try {
    const settings =
      options === undefined ? DEFAULT_SETTINGS : taskSettings(checkOptions('run()', options, taskRules));
    call = new Call(name, settings);
    resources.codec.write(args, call, 'arguments', name, 'task');
    const supervisor = resources.tasks();
    supervisor.checkRoom(name);
    options?.signal?.throwIfAborted();
    capturing = call;
    const promise = new Promise(capture);
    supervisor.submit(call, options?.signal);
    supervisor.flush();
    return promise;
  } catch (error) {
    if (call) discard(call.block);
    return Promise.reject(error);
  }
}

function batch(
  resources: Resources,
  action: string,
  settled: boolean,
  source: Source<unknown>,
  given?: MapOptions,
): Batch {
  const caller = settled ? 'mapSettled()' : 'map()';
  check(`The source of ${caller}`, source, aSource);
  const options = checkMapOptions(caller, given);
  const { journal, key } = options;
  const tally = options.progress ? new Tally() : undefined;
  // Now as well as at the first pull, so that a call which may not start work throws.
  resources.tasks();
  return new Batch(source, {
    action,
    settled,
    codec: resources.codec,
    supervisor: () => resources.openTasks(),
    settings: taskSettings(options),
    signal: options.signal,
    ordered: options.ordered ?? true,
    journal: journal === undefined ? undefined : { path: absolute(journal), key },
    tally,
    showProgress: tally && (() => showProgress(tally, () => lengthOf(source))),
  });
}

export function createAction(name: string, resources: Resources): Action {
  return Object.freeze({
    name,
    run: (args?: unknown, options?: TaskOptions) => run(resources, name, args, options),
    map: (source: Source<unknown>, options?: MapOptions) => batch(resources, name, false, source, options),
    mapSettled: (source: Source<unknown>, options?: MapOptions) =>
      batch(resources, name, true, source, options) as AsyncIterableIterator<Settled<unknown, unknown>>,
  });
}
