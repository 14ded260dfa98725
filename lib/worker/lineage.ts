// What this process knows of its place among clpr's processes, and whether it may start more.

import { ClprError } from '../errors/clpr-error.js';
import { mainScript } from './entry.js';
import { mark } from './mark.js';

const MAX_DEPTH = 8;
const ORIGIN_CHECKS = 16;

export const lineage = {
  depth: mark?.depth ?? 0,
  /** True in a worker until the entry has loaded. */
  loading: mark !== undefined,
  /** This is the command line, with a script loaded for its actions. Its stdout is for results alone. */
  hosting: false,
  /** How many of users' callbacks are under way here. */
  running: 0,
  mainsRunning: 0,
  endedMains: [...(mark?.endedMains ?? [])],
  origin: mark?.origin,
  /** For each orchestrator with states, by its key: gives the folder through which children reach them. */
  brokers: new Map<string, () => string>(
    Object.entries(mark?.brokers ?? {}).map(([key, folder]) => [key, () => folder]),
  ),
  /** Ends a worker whose entry starts work, even if the entry would catch the error. */
  onMisuse: undefined as ((error: ClprError) => void) | undefined,
};

let originChecks = 0;

function callSite(): string {
  return String(new Error().stack).slice(0, 2000);
}

function startedByEntry(): ClprError {
  return new ClprError(
    'CLPR_START_FAILED',
    `${mainScript()} starts work while it loads, so each worker would start workers of its own. ` +
      'Move that code into clpr.addMain(async () => { ... }), or set "entry" to a module that only defines actions.',
  );
}

/** Throws unless this process may start a task, a job or a state now. */
export function checkMayStartWork(): void {
  const fresh = lineage.origin === undefined && lineage.mainsRunning === 0;
  if (!mark && !lineage.loading && !fresh) return;
  // An entry with no addMain may start its work after some `await`, when it already counts as
  // loaded. A worker knows that call by its stack, the same as in the parent, or by no action being under way.
  const site =
    (!mark && fresh) || (lineage.origin && originChecks++ < ORIGIN_CHECKS) ? callSite() : undefined;
  if (!mark && !lineage.loading) {
    lineage.origin = site;
  } else if (lineage.loading || (lineage.origin && (lineage.running === 0 || site === lineage.origin))) {
    const error = startedByEntry();
    lineage.onMisuse?.(error);
    throw error;
  } else if (lineage.depth >= MAX_DEPTH) {
    const message = `Actions have started work ${MAX_DEPTH} levels deep, which is the most. Look for endless recursion.`;
    throw new ClprError('CLPR_LIMIT', message);
  }
}
