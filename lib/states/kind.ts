import { aBoolean, aName, check, checkOptions, rule } from '../errors/check.js';
import { callerFrames, restoreClasses } from '../errors/remote.js';
import { currentActivity } from './activity.js';
import { type AnyCallback, encodeArguments, type State } from './state.js';
import type { States } from './states.js';

/** What a setup gives. */
export type Made = AnyCallback | readonly [AnyCallback, ...unknown[]];

export interface StateDefinition<Args extends unknown[], Result> {
  name: string;
  /** Runs once for each state, in its host. Gives the callback, or `[callback, ...extras]`. */
  setup: (...args: Args) => Result;
}

export interface StateOptions {
  /** For `clpr.state(name)`. It need not be unique. */
  name?: string;
  /** In a process of its own. */
  dedicated?: boolean;
}

export type StateOf<Result> = Result extends AnyCallback
  ? State<Result, []>
  : Result extends readonly [infer Callback extends AnyCallback, ...infer Extras]
    ? State<Callback, Extras>
    : never;

type SetupArguments<Args, Options> = [] extends Args
  ? [args?: Args, options?: Options]
  : [args: Args, options?: Options];

/** Makes states from one setup function. Both ways give an owner. */
export interface StateKind<Args extends unknown[] = unknown[], Handle = State> {
  readonly name: string;
  readonly create: (...call: SetupArguments<Args, StateOptions>) => Promise<Handle>;
  /** Finds the state with this name or creates it, atomically across processes. */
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
