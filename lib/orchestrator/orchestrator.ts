import { ignore } from '../async/abort.js';
import {
  aBoolean,
  aFunction,
  aName,
  anObject,
  check,
  checkOptions,
  invalid,
  type Rules,
  rule,
} from '../errors/check.js';
import { ClprError, show } from '../errors/clpr-error.js';
import type { Job } from '../jobs/job.js';
import type { JobOptions } from '../jobs/job-task.js';
import { taskRules } from '../runner/options.js';
import { currentActivity } from '../states/activity.js';
import { createKind, type Made, type StateDefinition, type StateKind, type StateOf } from '../states/kind.js';
import type { AnyCallback, State } from '../states/state.js';
import type { Counts } from '../task/supervisor.js';
import { isWorkerProcess, lineage } from '../worker/lineage.js';
import { ParkedMain } from '../worker/loading.js';
import type { PoolModule } from '../worker/mark.js';
import { type Callback, type Definitions, registered, type Setup } from '../worker/registry.js';
import { type Action, type ActionDefinition, type CallArguments, createAction } from './action.js';
import { hosted } from './hosting.js';
import { checkOrchestratorOptions, type OrchestratorOptions } from './options.js';
import { Resources } from './resources.js';

/** The options of `close`. */
export interface CloseOptions {
  /**
   * Ends everything now, instead of waiting for pool tasks. They reject with `CLPR_CLOSED`.
   * @default false
   * @example await clpr.close({ force: true })
   */
  force?: boolean;
}

/** `workers` counts the pool's. The others count tasks and jobs together. */
export type Stats = Counts;

/** Owns a pool of workers, jobs and states, and ends them when it closes. */
export interface Orchestrator<Data = unknown> extends AsyncDisposable {
  /**
   * Defines an action. Call it at the top level of the entry, so that workers define it too.
   * @example const double = clpr.addAction({ name: 'double', callback: (n: number) => n * 2 });
   */
  addAction<Args, Result>(definition: ActionDefinition<Args, Result, Data>): Action<Args, Awaited<Result>>;
  /**
   * Defines a kind of state. Like an action, it belongs at the top level of the entry.
   * @example const counter = clpr.addState({ name: 'counter', setup: (count: number) => () => ++count });
   */
  addState<Args extends unknown[], Result extends Made>(
    definition: StateDefinition<Args, Result | PromiseLike<Result>>,
  ): StateKind<Args, StateOf<Result>>;
  /**
   * Finds a state by its id or its name. The handle is not an owner.
   * @example const visits = await clpr.state<() => number>('visits');
   */
  state<Callback extends AnyCallback = (...args: unknown[]) => unknown>(
    idOrName: number | string,
  ): Promise<State<Callback>>;
  /**
   * Runs `main` in the parent and never in a worker, and then closes. Returns what `main` does.
   * @example await clpr.addMain(async () => console.log(clpr.stats()));
   */
  addMain<Result>(main: () => Result): Promise<Awaited<Result>>;
  /**
   * Starts the action now, in a process of its own.
   * @example
   * const square = clpr.addAction({ name: 'square', callback: (n: number) => n * n });
   * console.log(await clpr.startAction(square, 12).wait());
   */
  startAction<Args, Result>(
    action: Action<Args, Result>,
    ...call: CallArguments<NoInfer<Args>, JobOptions>
  ): Job<Result>;
  /**
   * The same, by the action's name.
   * @example clpr.startAction('report', { year: 2025 }, { killProcessOnEnd: false })
   */
  startAction<Result = unknown>(name: string, args?: unknown, options?: JobOptions): Job<Result>;
  /**
   * Returns the job with this id in `databasePath`, whichever process started it. Its `killProcessOnEnd` starts false.
   * @example console.log(await clpr.attach(process.argv[2]).wait());
   */
  attach<Result = unknown>(id: string): Job<Result>;
  /**
   * Resolves when `minWorkers` workers have loaded, or one if that option is not set. Rejects with
   * `CLPR_START_FAILED` if they cannot. Not with a `backend`.
   * @example await clpr.ready();
   */
  ready(): Promise<void>;
  /**
   * Returns the counts of workers, and of tasks and jobs, now.
   * @example const { queued, running } = clpr.stats();
   */
  stats(): Stats;
  /**
   * Waits for pool tasks already submitted, then ends the workers, the states and the jobs whose `killProcessOnEnd` is true.
   * @example process.once('SIGTERM', () => void clpr.close());
   */
  close(options?: CloseOptions): Promise<void>;
}

const jobRules: Rules<JobOptions> = { ...taskRules, killProcessOnEnd: aBoolean, log: aBoolean };

const anIdOrName = rule("a state's id or name", (value) => Number.isInteger(value) || aName.accepts(value));

/** Adds an action or a kind of state to those defined, and returns its name. */
function define(
  caller: string,
  definition: object,
  field: 'callback' | 'setup',
  defined: Map<string, unknown>,
): string {
  check(`The definition given to ${caller}`, definition, anObject);
  const fields = checkOptions(caller, definition as Record<string, unknown>, {
    name: aName,
    [field]: aFunction,
  });
  check(`Option "name" of ${caller}`, fields.name, aName);
  check(`Option "${field}" of ${caller}`, fields[field], aFunction);
  const name = fields.name as string;
  if (defined.has(name)) {
    const message = `${field === 'setup' ? 'State' : 'Action'} "${name}" is already defined. Give each a name of its own.`;
    throw new ClprError('CLPR_DUPLICATE_ACTION', message, { action: name });
  }
  defined.set(name, fields[field]);
  return name;
}

export class LocalOrchestrator implements Orchestrator {
  readonly #resources: Resources;
  readonly #callbacks = new Map<string, Callback>();
  readonly #setups = new Map<string, Setup>();
  readonly #actions = new WeakSet<object>();
  readonly #module: PoolModule | undefined;
  /** This is a worker's copy of an orchestrator that belongs to the parent. */
  readonly #mirror = isWorkerProcess() && lineage.running === 0;
  #hasMain = false;

  constructor(options: OrchestratorOptions, module?: PoolModule) {
    this.#resources = new Resources(options, module);
    this.#module = module;
    if (!this.#mirror) this.#resources.data();
    if (!this.#mirror && options.minWorkers) this.#startWorkers();
    if (module) return;
    const { key, codec, database } = this.#resources;
    const definitions: Definitions = {
      key,
      codec,
      callbacks: this.#callbacks,
      setups: this.#setups,
      host: database.host,
    };
    if (this.#mirror) registered.push(definitions);
    if (lineage.hosting) hosted.push({ resources: this.#resources, actions: this.#callbacks });
  }

  /** For `newPool`, and for the command line. */
  static internals(orchestrator: LocalOrchestrator): { resources: Resources; action(name: string): Action } {
    return { resources: orchestrator.#resources, action: (name) => orchestrator.#action(name) };
  }

  addAction<Args, Result>(definition: ActionDefinition<Args, Result>): Action<Args, Awaited<Result>> {
    this.#checkHasEntry('addAction()', 'Export the function from that module, and get it with action(name).');
    const name = define('addAction()', definition, 'callback', this.#callbacks);
    return this.#action(name) as unknown as Action<Args, Awaited<Result>>;
  }

  addState<Args extends unknown[], Result extends Made>(
    definition: StateDefinition<Args, Result | PromiseLike<Result>>,
  ): StateKind<Args, StateOf<Result>> {
    this.#checkHasEntry('addState()', 'For states, use newOrchestrator().');
    const name = define('addState()', definition, 'setup', this.#setups);
    this.#resources.shareStates();
    return createKind(name, () => this.#resources.states()) as unknown as StateKind<Args, StateOf<Result>>;
  }

  async state<Callback extends AnyCallback>(idOrName: number | string): Promise<State<Callback>> {
    check('The argument of state()', idOrName, anIdOrName);
    const found = await this.#resources.states().open(['find', idOrName, currentActivity()?.chain ?? []]);
    return found as unknown as State<Callback>;
  }

  addMain<Result>(main: () => Result): Promise<Awaited<Result>> {
    check('The function given to addMain()', main, aFunction);
    if (this.#hasMain)
      throw invalid('addMain() was called twice. An orchestrator has one main, and closes after it.');
    this.#hasMain = true;
    if (!this.#mirror) return this.#runMain(main);
    // A main that had ended in the parent must not hold up the code that made later orchestrators.
    const ended = lineage.endedMains.includes(this.#resources.key);
    return ended ? Promise.resolve(undefined as Awaited<Result>) : new ParkedMain();
  }

  startAction<Result>(target: unknown, args?: unknown, given?: JobOptions): Job<Result> {
    const action = this.#nameOf(target);
    const options = checkOptions('startAction()', given, jobRules);
    return this.#resources.jobs().start(action, args, options) as Job as Job<Result>;
  }

  attach<Result>(id: string): Job<Result> {
    return this.#resources.attach(id) as Job as Job<Result>;
  }

  async ready(): Promise<void> {
    // The entry's own wait is for the parent's workers.
    if (this.#mirror && lineage.running === 0) return;
    await this.#resources.pool('ready()', 'Its tasks wait in the queue until a worker takes them.').ready();
  }

  stats(): Stats {
    return this.#resources.counts();
  }

  async close(options?: CloseOptions): Promise<void> {
    const { force = false } = checkOptions('close()', options, { force: aBoolean });
    // The entry's own close is the parent's; actions here may still start work.
    if (!this.#mirror || lineage.running > 0) await this.#resources.close(force);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #startWorkers(): void {
    // A failure reaches whoever calls ready() or starts a task.
    const start = async (): Promise<void> => this.#resources.pool('Option "minWorkers"', '').wake();
    if (this.#module) start().catch(ignore);
    // After the code that follows, which may define states.
    else Promise.resolve().then(start).catch(ignore);
  }

  #action(name: string): Action {
    const action = createAction(name, this.#resources);
    this.#actions.add(action);
    return action;
  }

  #checkHasEntry(caller: string, fix: string): void {
    if (this.#module)
      throw invalid(
        `${caller} cannot be used on a pool, whose workers load only ${this.#module.path}. ${fix}`,
      );
  }

  async #runMain<Result>(main: () => Result): Promise<Awaited<Result>> {
    let threw = true;
    lineage.mainsRunning++;
    try {
      // After the code that follows the call, which may define more actions.
      await undefined;
      const result = await main();
      threw = false;
      return result;
    } finally {
      await this.#resources.close(threw);
      lineage.mainsRunning--;
      lineage.endedMains.push(this.#resources.key);
    }
  }

  #nameOf(target: unknown): string {
    if (typeof target === 'object' && target && this.#actions.has(target)) return (target as Action).name;
    const name = typeof target === 'string' ? target : (target as Partial<Action> | undefined)?.name;
    if (typeof name !== 'string' || typeof target === 'function') {
      throw invalid(`startAction() needs an action or its name, but got ${show(target)}.`);
    }
    // Only a worker knows what a module exports.
    if (target === name && (this.#module || this.#callbacks.has(name))) return name;
    if (this.#module)
      throw invalid(`Action "${name}" belongs to another orchestrator. Get it with this pool's action().`);
    const known = [...this.#callbacks.keys()].map((other) => `"${other}"`).join(', ') || 'none';
    const message = `Action "${name}" is not one of this orchestrator's (${known}). Define it with addAction().`;
    throw new ClprError('CLPR_UNKNOWN_ACTION', message, { action: name });
  }
}

/**
 * Makes an orchestrator whose workers run this script again, with its main left out. It suits a script in one file.
 * In a server, a library or a test, use `newPool`.
 * @example
 * const clpr = newOrchestrator({ concurrency: 4 });
 * const double = clpr.addAction({ name: 'double', callback: (n: number) => n * 2 });
 * await clpr.addMain(async () => console.log(await double.run(21)));
 */
export function newOrchestrator<Data = unknown>(options?: OrchestratorOptions<Data>): Orchestrator<Data>;
export function newOrchestrator(options?: OrchestratorOptions): Orchestrator {
  return new LocalOrchestrator(checkOrchestratorOptions(options));
}
