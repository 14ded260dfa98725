import { ignore } from '../async/abort.js';
import { Batch } from '../batch/batch.js';
import { aSource, lengthOf, type Source } from '../batch/feed.js';
import type { Settled } from '../batch/item.js';
import { checkMapOptions, type MapOptions } from '../batch/options.js';
import type { BatchProgress } from '../batch/plan.js';
import { showProgress } from '../batch/progress.js';
import { Tally } from '../batch/tally.js';
import { discard } from '../codec/scratch.js';
import { check, checkOptions } from '../errors/check.js';
import { rejectToCaller } from '../errors/remote.js';
import { absolute } from '../paths/path.js';
import {
  DEFAULT_SETTINGS,
  type TaskOptions,
  type TaskSettings,
  taskRules,
  taskSettings,
} from '../runner/options.js';
import { Task } from '../runner/task.js';
import { Stream } from '../stream/stream.js';
import type { Supervisor } from '../task/supervisor.js';
import type { ActionContext } from '../worker/context.js';
import { notWithBackend } from './options.js';
import type { Resources } from './resources.js';

/** What `addAction` takes. */
export interface ActionDefinition<Args, Result, Data = unknown> {
  /** What workers find it by. It is unique in its orchestrator. */
  name: string;
  /**
   * The function that workers run: plain, async, or a generator for `stream`.
   * @example clpr.addAction({ name: 'double', callback: (n: number) => n * 2 })
   */
  callback: (args: Args, context: ActionContext<Data>) => Result;
}

/** What `stream` yields, for an action that returns `Result`. */
export type Yielded<Result> = unknown extends Result
  ? unknown
  : Result extends AsyncIterable<infer Value> | IterableIterator<infer Value>
    ? Awaited<Value>
    : never;

/** The arguments may be left out only where the callback can do without them. */
export type CallArguments<Args, Options> = undefined extends Args
  ? [args?: Args, options?: Options]
  : [args: Args, options?: Options];

/** A named function that runs in other processes. */
export interface Action<Args = unknown, Result = unknown> {
  /** The name that it was defined or exported with. */
  readonly name: string;
  /**
   * Runs it once, on the warm pool, and returns its result. The arguments are captured at the call.
   * @example await resize.run({ path: 'a.png', width: 200 })
   */
  readonly run: (...call: CallArguments<Args, TaskOptions>) => Promise<Result>;
  /**
   * Runs it for each input, and yields the results in order. The first failure cancels the rest, and is thrown
   * with the item's `index`, unless it has a field of that name.
   * @example for await (const size of resize.map(photos)) console.log(size);
   */
  readonly map: (source: Source<Args>, options?: MapOptions<Args>) => AsyncIterableIterator<Result>;
  /**
   * Runs it for each input, and yields failures like results.
   * @example
   * for await (const item of resize.mapSettled(photos))
   *   if (item.status === 'rejected') console.error(item.input, item.reason);
   */
  readonly mapSettled: (
    source: Source<Args>,
    options?: MapOptions<Args>,
  ) => AsyncIterableIterator<Settled<Args, Result>>;
  /**
   * Runs a generator once, and yields its values as they come. A slow reader pauses it, and leaving the loop runs
   * its `finally`. It starts at the first read, and is retried only before its first value. Not with a `backend`.
   * @example for await (const page of newPool('tasks.js').action('pages').stream('book.pdf')) console.log(page);
   */
  readonly stream: (...call: CallArguments<Args, TaskOptions>) => AsyncIterableIterator<Yielded<Result>>;
  /**
   * Runs it once on each live worker, at least one, ahead of the tasks that wait. Returns the results at the
   * index of each worker's slot. If any fails, it rejects when all have ended. Not with a `backend`.
   * @example await newPool('tasks.js').action('clearCache').broadcast()
   */
  readonly broadcast: (...call: CallArguments<Args, TaskOptions>) => Promise<Result[]>;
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
    this.succeed(rejectToCaller(reason));
  }
}

// One executor function for all calls, in place of a closure for each.
let capturing: Call;
function capture(resolve: (value: unknown) => void): void {
  capturing.resolve = resolve;
}

function settingsOf(resources: Resources, options: TaskOptions): TaskSettings {
  if (options.onOutput && resources.backend)
    throw notWithBackend('Option "onOutput"', 'Send the text with context.progress, or in the result.');
  return taskSettings(options);
}

function run(
  resources: Resources,
  name: string,
  args: unknown,
  options: TaskOptions | undefined,
  slot?: number,
): Promise<unknown> {
  let call: Call | undefined;
  try {
    const settings =
      options === undefined
        ? DEFAULT_SETTINGS
        : settingsOf(resources, checkOptions('run()', options, taskRules));
    call = new Call(name, settings);
    if (slot !== undefined) call.slot = slot;
    resources.codec.write(args, call, 'arguments', name, 'task');
    const supervisor = resources.tasks();
    // A broadcast is not in the queue, and must reach every worker or none.
    if (slot === undefined) supervisor.checkRoom(name);
    options?.signal?.throwIfAborted();
    capturing = call;
    const promise = new Promise(capture);
    supervisor.submit(call, options?.signal);
    if (slot === undefined) supervisor.flush();
    return promise;
  } catch (error) {
    if (call) discard(call.block);
    return Promise.reject(error);
  }
}

async function broadcast(
  resources: Resources,
  name: string,
  args: unknown,
  given?: TaskOptions,
): Promise<unknown[]> {
  const options = checkOptions('broadcast()', given, taskRules);
  resources.tasks();
  const pool = resources.pool('broadcast()', 'Pass what each worker needs in the arguments.');
  const results: unknown[] = [];
  const slots = pool.workers === 0 ? [0] : pool.slots.sort((one, other) => one - other);
  const calls = slots.map((slot) => run(resources, name, args, options, slot));
  pool.wake();
  for (const [index, outcome] of (await Promise.allSettled(calls)).entries()) {
    if (outcome.status === 'rejected') throw outcome.reason;
    results[slots[index]] = outcome.value;
  }
  return results;
}

function stream(
  resources: Resources,
  action: string,
  args: unknown,
  given?: TaskOptions,
): AsyncIterableIterator<unknown> {
  const options = checkOptions('stream()', given, taskRules);
  resources.tasks();
  resources.pool('stream()', 'Send the values with context.progress, or return them in an array.');
  const supervisor = (): Supervisor => resources.openTasks();
  const task = new Stream({ action, settings: taskSettings(options), signal: options.signal, supervisor });
  resources.codec.write(args, task, 'arguments', action, 'task');
  return task.iterator();
}

function progressOf(name: string, source: Source<unknown>): BatchProgress {
  const [tally, total] = [new Tally(), (): number | undefined => lengthOf(source)];
  return { name, tally, total, showBar: () => showProgress(tally, total) };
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
  // Now as well as at the first pull, so that a call which may not start work throws.
  resources.tasks();
  return new Batch(source, {
    action,
    settled,
    codec: resources.codec,
    supervisor: () => resources.openTasks(),
    settings: settingsOf(resources, options),
    signal: options.signal,
    ordered: options.ordered ?? true,
    journal: journal === undefined ? undefined : { path: absolute(journal), key },
    progress: options.progress ? progressOf(action, source) : undefined,
  });
}

export function createAction(name: string, resources: Resources): Action {
  return Object.freeze({
    name,
    run: (args?: unknown, options?: TaskOptions) => run(resources, name, args, options),
    map: (source: Source<unknown>, options?: MapOptions) => batch(resources, name, false, source, options),
    mapSettled: (source: Source<unknown>, options?: MapOptions) =>
      batch(resources, name, true, source, options) as AsyncIterableIterator<Settled<unknown, unknown>>,
    stream: (args?: unknown, options?: TaskOptions) => stream(resources, name, args, options),
    broadcast: (args?: unknown, options?: TaskOptions) => broadcast(resources, name, args, options),
  });
}
