// How the command line gets at a script's actions: it loads the script as a worker would, with its main parked.

import { ClprError, codeOf, messageOf } from '../errors/clpr-error.js';
import { standInFor } from '../worker/entry.js';
import { lineage } from '../worker/lineage.js';
import { entryLoaded } from '../worker/loading.js';
import type { Resources } from './resources.js';

export interface Hosted {
  resources: Resources;
  /** By name. */
  actions: ReadonlyMap<string, unknown>;
}

export const hosted: Hosted[] = [];

/** Returns the orchestrators that the script made. */
export async function hostScript(path: string): Promise<Hosted[]> {
  standInFor(path);
  lineage.hosting = lineage.loading = true;
  lineage.mainsRunning++;
  try {
    await entryLoaded();
  } catch (cause) {
    if (codeOf(cause) === 'CLPR_START_FAILED') throw cause;
    const fix =
      codeOf(cause) === 'ERR_UNKNOWN_FILE_EXTENSION'
        ? '\nFor TypeScript, run "npm install tsx" beside it.'
        : '';
    throw new ClprError('CLPR_START_FAILED', `${path} threw while loading: ${messageOf(cause)}${fix}`, {
      cause,
    });
  }
  lineage.loading = false;
  return hosted;
}
