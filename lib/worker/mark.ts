import { ClprError } from '../errors/clpr-error.js';
import { useAddonAt } from '../native/addon.js';
import { useNestedGrace } from '../process/guardian.js';

export const MARK_VARIABLE = 'CLPR_WORKER';
/** Holds the parent's pid. A release that knows only the mark leaves this one behind as it takes that. */
export const PARENT_VARIABLE = 'CLPR_WORKER_OF';
export const BELL_FD = 3;
export const MEMORY_FD = 4;
export const OUTPUT_LOCK_FD = 5;

/** The module of a pool that `newPool` made. */
export interface PoolModule {
  path: string;
  /** Its number among the modules that `clpr build` put in this program. */
  built?: number;
  /** The built file that it is in, if that is a library. */
  library?: string;
  maxValueBytes: number | undefined;
  /** Options that are functions, and so cannot be sent. The module exports them under the same names. */
  hooks: ('dumper' | 'loader' | 'host')[];
}

/** What a parent tells the copy of the entry that it starts, through the environment. */
export interface Mark {
  role: 'pool' | 'job' | 'state';
  /** The orchestrator whose actions this process runs. */
  key: string;
  /** The parent made its orchestrator elsewhere and named this entry, so creation orders need not agree. */
  foreign: boolean;
  /** Set if the actions are a module's exports. */
  module?: PoolModule;
  /** The file of the parent's copy of clpr. */
  copy: string;
  workerId: number;
  /** 1 for the children of the main process. */
  depth: number;
  parent: number;
  addon: string;
  /** False when somebody else's `executeCommand` starts the process, and passes it no descriptors. */
  connected: boolean;
  /** The orchestrators whose main had already ended in the first process. */
  endedMains: string[];
  workOutsideMain: boolean;
  /** Where to go once the entry has loaded, if the parent has changed its directory. */
  taskDirectory: string | undefined;
  killGrace: number;
  /** The folder of each orchestrator's states, by its key. */
  brokers: Record<string, string>;
  host?: { folder: string; number: number };
  /** It has OUTPUT_LOCK_FD, a file on which to take turns at writing to a pipe that cannot be locked. */
  locksOutput?: boolean;
  tasksAtOnce?: number;
  slot?: number;
  job?: {
    folder: string;
    attempt: number;
    last: boolean;
    progress: boolean;
    output: boolean;
    data: boolean;
    logged: boolean;
    timeout: number;
    maxMemory: number;
  };
}

/** What the copies of clpr in one worker have in common, as when a dependency brings its own. */
interface Common {
  mark: Mark;
  /** A copy has taken the channel to the parent. */
  served?: boolean;
  [name: string]: unknown;
}

/** The file that holds the core of this copy of clpr. */
export const thisCopy: string = typeof __filename === 'string' ? __filename : '';

function takeMark(): Common | undefined {
  const holder = globalThis as Record<symbol, Common | undefined>;
  const key = Symbol.for('clpr.worker');
  const { [MARK_VARIABLE]: text, [PARENT_VARIABLE]: parent } = process.env;
  const given: Partial<Mark> | undefined = text ? JSON.parse(text) : undefined;
  // The parent is of a release that names no copy. Its own copy must find the mark, or it would run main again.
  if (given && given.copy === undefined) return undefined;
  // At once, or a script that an action runs would take itself for a worker.
  delete process.env[MARK_VARIABLE];
  delete process.env[PARENT_VARIABLE];
  if (given) holder[key] = { mark: given as Mark };
  const taken = holder[key];
  if (taken) useNestedGrace();
  if (taken?.mark.copy === thisCopy) useAddonAt(taken.mark.addon);
  if (taken || parent !== String(process.ppid)) return taken;
  throw new ClprError(
    'CLPR_START_FAILED',
    'An older copy of clpr loaded first in a worker, and hid from this one that it is a worker. ' +
      'Import clpr before the dependency that brings the older copy ("npm ls clpr" names it), or use newPool().',
  );
}

export const common: Common | undefined = takeMark();

/** Set in a process that clpr started. */
export const mark: Mark | undefined = common?.mark;

/** In a worker, returns the value of the first copy of clpr to offer one by this name. */
export function sharedByCopies<Value>(name: string, value: Value): Value {
  if (!common) return value;
  common[name] ??= value;
  return common[name] as Value;
}
