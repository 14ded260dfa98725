import { aBoolean, aName, check, checkOptions, rule } from '../errors/check.js';
import { callerFrames, restoreClasses } from '../errors/remote.js';
import { currentActivity } from './activity.js';
import { type AnyCallback, encodeArguments, type State } from './state.js';
import type { States } from './states.js';

/** What a setup returns: the state's callback, or an array of the callback and some extra values. */
export type Made = AnyCallback | readonly [AnyCallback, ...unknown[]];

/** What `addState` takes. */
export interface StateDefinition<Args extends unknown[], Result> {
  /** The name of this kind of state. No other kind in the orchestrator may have it. */
  name: string;
  /**
   * Runs once for each state, in its host process, and may be async. It returns the callback that `call`
   * runs, or `[callback, ...extras]`. If the callback has a `Symbol.dispose` or `Symbol.asyncDispose` method,
   * closing the state calls it.
   * @example clpr.addState({ name: 'counter', setup: (count: number) => (by: number) => (count += by) });
   */
  setup: (...args: Args) => Result;
}

/** The options of `create`. `singleton` takes only `dedicated`. */
export interface StateOptions {
  /**
   * A name by which `clpr.state(name)` finds the state. It need not be unique. Without it, the state is found
   * only by its id.
   * @default undefined
   * @example await counter.create([0], { name: 'hits' });
   */
  name?: string;
  /**
   * Gives the state a host process of its own, so that its synchronous work holds up no other state.
   * @default false
   * @example await counter.create([0], { dedicated: true });
   */
  dedicated?: boolean;
}

/** The type of the handle for a state whose setup returns `Result`. */
export type StateOf<Result> = Result extends AnyCallback
  ? State<Result, []>
  : Result extends readonly [infer Callback extends AnyCallback, ...infer Extras]
    ? State<Callback, Extras>
    : never;

/** The setup's arguments as an array, and then the options. The array may be left out if it may be empty. */
type SetupArguments<Args, Options> = [] extends Args
  ? [args?: Args, options?: Options]
  : [args: Args, options?: Options];

/** Makes states from one setup function. `addState` returns it. */
export interface StateKind<Args extends unknown[] = unknown[], Handle = State> {
  /** The name that was given to `addState`. */
  readonly name: string;
  /**
   * Runs the setup with these arguments, and returns a handle that owns the new state.
   * @example await using hits = await counter.create([0]);
   */
  readonly create: (...call: SetupArguments<Args, StateOptions>) => Promise<Handle>;
  /**
   * Returns a handle that owns the state with this name, and creates the state if there is none. Of several
   * processes that ask at once, only one runs the setup. If the setup throws, the next caller tries.
   * @example await using hits = await counter.singleton('hits', [0]);
   */
  readonly singleton: (
    name: string,
    ...call: SetupArguments<Args, Omit<StateOptions, 'name'>>
  ) => Promise<Handle>;
}

const someArguments = rule("an array of the setup's arguments", Array.isArray);

export function createKind(kind: string, states: () => States): StateKind {
  const open = async (
    type: 'create' | 'singleton',
    args: unknown[],
    options: StateOptions,
    above: AnyCallback,
  ): Promise<State> => {
    check(`The arguments given to ${type}()`, args, someArguments);
    const { name, dedicated = false } = options;
    const withCaller = callerFrames(above);
    const service = states();
    const chain = currentActivity()?.chain ?? [];
    try {
      return await service.open([
        type,
        { kind, name, dedicated, chain, args: encodeArguments(service.codec, args, kind) },
      ]);
    } catch (error) {
      restoreClasses(error, service.codec.errors);
      throw withCaller(error);
    }
  };
  const create = async (args: unknown[] = [], options?: StateOptions): Promise<State> =>
    open('create', args, checkOptions('create()', options, { name: aName, dedicated: aBoolean }), create);
  const singleton = async (
    name: string,
    args: unknown[] = [],
    options?: Omit<StateOptions, 'name'>,
  ): Promise<State> => {
    check('The name given to singleton()', name, aName);
    return open(
      'singleton',
      args,
      { ...checkOptions('singleton()', options, { dedicated: aBoolean }), name },
      singleton,
    );
  };
  return Object.freeze({ name: kind, create, singleton });
}
