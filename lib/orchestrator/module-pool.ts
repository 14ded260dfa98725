import { aName, check } from '../errors/check.js';
import { aPath, type PathLike } from '../paths/path.js';
import type { PoolModule } from '../worker/mark.js';
import { resolveModule } from '../worker/pool-module.js';
import type { Action } from './action.js';
import { checkPoolOptions, type PoolOptions } from './options.js';
import { LocalOrchestrator, type Orchestrator } from './orchestrator.js';

/** The action that stands for an exported function. */
export type ActionOf<Export> = Export extends (args: infer Args, ...rest: never[]) => infer Result
  ? Action<Args, Awaited<Result>>
  : never;

/** The names of the functions that a module exports. */
export type FunctionNames<Module> = string &
  {
    [Name in keyof Module]-?: Module[Name] extends (...args: never[]) => unknown ? Name : never;
  }[keyof Module];

/** An orchestrator whose actions are the functions that a module exports. */
export interface Pool<Module = Record<string, (args: unknown) => unknown>> extends Orchestrator {
  /**
   * Returns the action for an exported function. If there is none by that name, its tasks fail with `CLPR_UNKNOWN_ACTION`.
   * @example await newPool('tasks.js').action('resize').run({ path: 'a.png', width: 200 })
   */
  action<Name extends FunctionNames<Module>>(name: Name): ActionOf<Module[Name]>;
  /**
   * Returns the action for the default export, or for a function that is all of `module.exports`.
   * @example await newPool('resize.js').action().run({ path: 'a.png', width: 200 })
   */
  action(): ActionOf<'default' extends keyof Module ? Module['default'] : Module>;
}

const HOOKS: PoolModule['hooks'] = ['dumper', 'loader', 'host'];

export class ModulePool extends LocalOrchestrator {
  constructor(module: PathLike, options: PoolOptions) {
    const hooks = HOOKS.filter((name) => options[name]);
    super(options, { ...resolveModule(module), maxValueBytes: options.maxValueBytes, hooks });
  }

  action(name = 'default'): Action {
    check('The name given to action()', name, aName);
    return LocalOrchestrator.internals(this).action(name);
  }
}

/**
 * Makes a pool over the functions that a module exports. Only workers import the module, and they run nothing else
 * of yours, so it suits a server, a library or a test. The module may be ESM, CommonJS or TypeScript.
 * @param module A URL, or a path from the working directory. A `.js` may stand for a `.ts`.
 * @example
 * const pool = newPool<{ double(n: number): number }>(new URL('./tasks.js', import.meta.url));
 * console.log(await pool.action('double').run(21));
 * await pool.close();
 */
export function newPool<Module = Record<string, (args: unknown) => unknown>>(
  module: PathLike,
  options?: PoolOptions,
): Pool<Module> {
  check('The module given to newPool()', module, aPath);
  return new ModulePool(module, checkPoolOptions(options)) as unknown as Pool<Module>;
}
