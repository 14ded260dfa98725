import { useAddonAt } from '../native/addon.js';
import { useNestedGrace } from '../process/guardian.js';

export const MARK_VARIABLE = 'CLPR_WORKER';
export const BELL_FD = 3;
export const MEMORY_FD = 4;

/** What a parent tells the copy of the entry that it starts, through the environment. */
export interface Mark {
  role: 'pool' | 'job' | 'state';
  /** The orchestrator whose actions this process runs. */
  key: string;
  /** The parent made its orchestrator elsewhere and named this entry, so creation orders need not agree. */
  foreign: boolean;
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
  tasksAtOnce?: number;
  job?: {
    folder: string;
    attempt: number;
    last: boolean;
    progress: boolean;
    logged: boolean;
    timeout: number;
    maxMemory: number;
  };
}

function takeMark(): Mark | undefined {
  const text = process.env[MARK_VARIABLE];
  if (!text) return undefined;
  // At once, or a script that an action runs would take itself for a worker.
  delete process.env[MARK_VARIABLE];
  const taken: Mark = JSON.parse(text);
  useAddonAt(taken.addon);
  useNestedGrace();
  return taken;
}

/** Set in a process that clpr started. */
export const mark: Mark | undefined = takeMark();
