import { Codec } from '../codec/codec.js';
import { ClprError, show } from '../errors/clpr-error.js';
import type { ActionContext } from './context.js';
import { mainScript } from './entry.js';
import type { Mark } from './mark.js';

export type Callback = (args: unknown, context: ActionContext) => unknown;

export type Setup = (...args: unknown[]) => unknown;

/** What a worker needs of an orchestrator. */
export interface Definitions {
  readonly key: string;
  readonly codec: Codec;
  readonly callbacks: ReadonlyMap<string, Callback>;
  readonly setups: ReadonlyMap<string, Setup>;
  /** The `host` option, which the jobs layer knows the type of. */
  readonly host: object;
}

/** The orchestrators that the entry made. Only a process that loads an entry for clpr keeps them. */
export const registered: Definitions[] = [];

/** In a worker of `newPool`: all that its module exports, and the functions among that. */
export const poolModule: { values: ReadonlyMap<string, unknown>; definitions?: Definitions } = {
  values: new Map(),
};

/** An action of every such worker, which returns a ModuleSummary. */
export const SUMMARY_ACTION = 'clpr:exports';

export interface ModuleSummary {
  functions: string[];
  /** It has also defined actions on an orchestrator. */
  definesActions: boolean;
}

function summary(): ModuleSummary {
  const functions = [...(poolModule.definitions?.callbacks.keys() ?? [])];
  return { functions, definesActions: registered.some(({ callbacks }) => callbacks.size > 0) };
}

function isNamedKey(key: string): boolean {
  return key.startsWith('name:');
}

/** The orchestrator that the parent means, provided that `has` accepts it. */
export function findDefinitions(
  { key, foreign, module }: Mark,
  has: (definitions: Definitions) => boolean,
): Definitions | undefined {
  if (module)
    return poolModule.definitions && has(poolModule.definitions) ? poolModule.definitions : undefined;
  const candidates = registered.filter(has);
  const exact = candidates.findLast((definitions) => definitions.key === key);
  return exact ?? (foreign && !isNamedKey(key) && candidates.length === 1 ? candidates[0] : undefined);
}

function notExported(action: string, path: string): string {
  const { functions, definesActions } = summary();
  const what = action === 'default' ? 'default export' : `export "${action}"`;
  const problem = poolModule.values.has(action)
    ? `The ${what} of ${path} is not a function, but ${show(poolModule.values.get(action))}.`
    : `${path} has no ${what}.`;
  const fix = definesActions
    ? 'For actions made by addAction(), use their own orchestrator.'
    : 'Export one, or check the name.';
  return `${problem} The functions that it exports are: ${functions.join(', ') || 'none'}. ${fix}`;
}

function notDefined(action: string): string {
  const elsewhere = registered.some(({ callbacks }) => callbacks.has(action));
  const fix = elsewhere
    ? 'Another orchestrator there has it: give each orchestrator a "name", the same in every process.'
    : 'Define it at the top level, or set "entry", or export it from a module and use newPool().';
  return `Action "${action}" is not defined in ${mainScript()}. ${fix}`;
}

export interface Runnable {
  readonly name: string;
  readonly codec: Codec;
  readonly callback: Callback;
}

/** For an action that the entry lacks, one that fails each task with the error that says so. */
export function runnable(mark: Mark, name: string): Runnable {
  const found = findDefinitions(mark, ({ callbacks }) => callbacks.has(name));
  const missing = (): ModuleSummary => {
    if (mark.module && name === SUMMARY_ACTION) return summary();
    const message = mark.module ? notExported(name, mark.module.path) : notDefined(name);
    throw new ClprError('CLPR_UNKNOWN_ACTION', message, { action: name });
  };
  return { name, codec: found?.codec ?? new Codec({}), callback: found?.callbacks.get(name) ?? missing };
}
