// What this process knows of its place among clpr's processes, and whether it may start more.

import { checkTimers } from '../async/timer.js';
import { Hint } from '../channel/hints.js';
import { ClprError } from '../errors/clpr-error.js';
import { mainScript } from './entry.js';
import { mark, sharedByCopies } from './mark.js';

const MAX_DEPTH = 8;

export const lineage = sharedByCopies('lineage', {
  depth: mark?.depth ?? 0,
  /** True in a worker until the entry has loaded. */
  loading: mark !== undefined,
  /** This is the command line, with a script loaded for its actions. Its stdout is for results alone. */
  hosting: false,
  /** How many of users' callbacks are under way here. */
  running: 0,
  mainsRunning: 0,
  endedMains: [...(mark?.endedMains ?? [])],
  /** The first process started work outside any main, as the same code may then do in a worker. */
  workOutsideMain: mark?.workOutsideMain ?? false,
  /** For each orchestrator with states, by its key: returns the folder through which children reach them. */
  brokers: new Map<string, () => string>(
    Object.entries(mark?.brokers ?? {}).map(([key, folder]) => [key, () => folder]),
  ),
  /** The hint words that the parent writes. */
  hints: undefined as Int32Array | undefined,
  /** Each closes an orchestrator that has started work in this worker. */
  nestedClosers: new Set<() => Promise<void>>(),
  /** Whether the running code was started by an action, or in a host by a state. */
  inCallback: (): boolean => false,
  /** Ends a worker whose entry starts work, even if the entry would catch the error. */
  onMisuse: undefined as ((error: ClprError) => void) | undefined,
});

/** This process loads the entry for its actions, and not to run its main. */
export function isWorkerProcess(): boolean {
  return lineage.depth > 0 || lineage.hosting;
}

/** How many busy processes of the family share the machine at this level. */
export function sharers(): number {
  return lineage.hints?.[Hint.sharers] || 1;
}

/** An entry with no addMain may start its work after some `await`, when it already counts as loaded. */
function isEntryStartingWork(entry: string | undefined): boolean {
  // A pool's module is meant to load in each worker, and may use other pools as it does.
  if (mark?.module) return lineage.loading && entry === mainScript();
  if (lineage.loading) return true;
  if (!lineage.workOutsideMain || lineage.inCallback()) return false;
  // Under a named entry that work may be the caller's own, and a library can lose a running action's context.
  return lineage.running === 0 || !mark?.foreign;
}

/** Throws unless this process may start a task, a job or a state now, in a process that loads `entry`. */
export function checkMayStartWork(entry: string | undefined): void {
  checkTimers();
  if (!mark && !lineage.loading) {
    lineage.workOutsideMain ||= lineage.mainsRunning === 0;
  } else if (isEntryStartingWork(entry)) {
    const fix = mark?.module
      ? 'Move that code to another file, or put it under "if (!isWorker)".'
      : 'Move that code into clpr.addMain(async () => { ... }), or set "entry" to a module that only defines actions, ' +
        'or move the functions to a module of their own and use newPool().';
    const error = new ClprError(
      'CLPR_START_FAILED',
      `${mainScript()} starts work while it loads, so each worker would start workers of its own. ${fix}`,
    );
    lineage.onMisuse?.(error);
    throw error;
  } else if (lineage.depth >= MAX_DEPTH) {
    const message = `Actions have started work ${MAX_DEPTH} levels deep, which is the most. Look for endless recursion.`;
    throw new ClprError('CLPR_LIMIT', message);
  }
}
