import { Codec } from '../codec/codec.js';
import { ClprError } from '../errors/clpr-error.js';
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

function isNamedKey(key: string): boolean {
  return key.startsWith('name:');
}

/** The orchestrator that the parent means, provided that `has` accepts it. */
export function findDefinitions(
  { key, foreign }: Mark,
  has: (definitions: Definitions) => boolean,
): Definitions | undefined {
  const candidates = registered.filter(has);
  const exact = candidates.findLast((definitions) => definitions.key === key);
  return exact ?? (foreign && !isNamedKey(key) && candidates.length === 1 ? candidates[0] : undefined);
}

function unknownAction(action: string): ClprError {
  const elsewhere = registered.some(({ callbacks }) => callbacks.has(action));
  const fix = elsewhere
    ? 'Another orchestrator there has it: give each orchestrator a "name", the same in every process.'
    : 'Define it at the top level, or set "entry".';
  return new ClprError(
    'CLPR_UNKNOWN_ACTION',
    `Action "${action}" is not defined in ${mainScript()}. ${fix}`,
    {
      action,
    },
  );
}

export interface Runnable {
  readonly name: string;
  readonly codec: Codec;
  readonly callback: Callback;
}

/** For an action that the entry lacks, one that fails each task with the error that says so. */
export function runnable(mark: Mark, name: string): Runnable {
  const found = findDefinitions(mark, ({ callbacks }) => callbacks.has(name));
  const missing = (): never => {
    throw unknownAction(name);
  };
  return { name, codec: found?.codec ?? new Codec({}), callback: found?.callbacks.get(name) ?? missing };
}
