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
import { lineage } from '../worker/lineage.js';
import { ParkedMain } from '../worker/loading.js';
import { type Callback, type Definitions, registered, type Setup } from '../worker/registry.js';
import { type Action, type ActionDefinition, type CallArguments, createAction } from './action.js';
import { hosted } from './hosting.js';
import { checkOrchestratorOptions, type OrchestratorOptions } from './options.js';
import { Resources } from './resources.js';

export interface CloseOptions {
  /** Ends everything now, instead of waiting for pool tasks. */
  force?: boolean;
}

/** `workers` counts the pool's. The others count tasks and jobs together. */
export type Stats = Counts;

export interface Orchestrator extends AsyncDisposable {
  /** Define actions at the top level of the entry, so that workers define them too. */
  addAction<Args, Result>(definition: ActionDefinition<Args, Result>): Action<Args, Awaited<Result>>;
  /** Defines a kind of state. Like an action, it belongs at the top level of the entry. */
  addState<Args extends unknown[], Result extends Made>(
    definition: StateDefinition<Args, Result | PromiseLike<Result>>,
  ): StateKind<Args, StateOf<Result>>;
  /** Finds a state by its id or its name. The handle is not an owner. */
  state<Callback extends AnyCallback = (...args: unknown[]) => unknown>(
    idOrName: number | string,
  ): Promise<State<Callback>>;
  /** Runs `main` in the parent and never in a worker, and then closes. */
  addMain<Result>(main: () => Result): Promise<Awaited<Result>>;
  /** Starts the action now, in a process of its own. */
  startAction<Args, Result>(
    action: Action<Args, Result>,
    ...call: CallArguments<NoInfer<Args>, JobOptions>
  ): Job<Result>;
  startAction<Result = unknown>(name: string, args?: unknown, options?: JobOptions): Job<Result>;
  /** The job with this id in `databasePath`, whichever process started it. Its `killProcessOnEnd` starts false. */
  attach<Result = unknown>(id: string): Job<Result>;
  stats(): Stats;
  /** Waits for pool tasks already submitted, then ends the workers and the jobs whose `killProcessOnEnd` is true. */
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

class LocalOrchestrator implements Orchestrator {
  readonly #resources: Resources;
  readonly #callbacks = new Map<string, Callback>();
  readonly #setups = new Map<string, Setup>();
  readonly #actions = new WeakSet<object>();
  /** This is a worker's copy of an orchestrator that belongs to the parent. */
  readonly #mirror = (lineage.depth > 0 || lineage.hosting) && lineage.running === 0;
  #hasMain = false;

  constructor(options: OrchestratorOptions) {
    this.#resources = new Resources(options);
    const { key, codec, database } = this.#resources;
    const definitions: Definitions = {
      key,
      codec,
      callbacks: this.#callbacks,
      setups: this.#setups,
      host: database.host,
    };
    if (this.#mirror) registered.push(definitions);
    if (lineage.hosting) hosted.push({ resources: this.#resources, callbacks: this.#callbacks });
  }

  addAction<Args, Result>(definition: ActionDefinition<Args, Result>): Action<Args, Awaited<Result>> {
    const name = define('addAction()', definition, 'callback', this.#callbacks);
    const action = createAction(name, this.#resources);
    this.#actions.add(action);
    return action as unknown as Action<Args, Awaited<Result>>;
  }

  addState<Args extends unknown[], Result extends Made>(
    definition: StateDefinition<Args, Result | PromiseLike<Result>>,
  ): StateKind<Args, StateOf<Result>> {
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
    if (target === name && this.#callbacks.has(name)) return name;
    const known = [...this.#callbacks.keys()].map((other) => `"${other}"`).join(', ') || 'none';
    const message = `Action "${name}" is not one of this orchestrator's (${known}). Define it with addAction().`;
    throw new ClprError('CLPR_UNKNOWN_ACTION', message, { action: name });
  }
}

export function newOrchestrator(options?: OrchestratorOptions): Orchestrator {
  return new LocalOrchestrator(checkOrchestratorOptions(options));
}
