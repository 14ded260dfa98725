import { checkOptions } from '../errors/check.js';
import { addon } from '../native/addon.js';
import { Grouping } from '../native/bindings.js';
import { startError } from '../process/start-error.js';
import {
  type Argv,
  checkArgv,
  type EnvironmentOptions,
  environmentFor,
  environmentRules,
} from './options.js';

/**
 * Turns this process into the command, with the same pid and standard streams, as `exec(2)` does. Its
 * children end, its locks are released and its temporary folders go, but no JavaScript runs on the way out,
 * not even `onShutdown`. It never returns, and throws `CLPR_START_FAILED` if the command cannot start.
 * @example replaceProcess(['vim', 'notes.txt']);
 */
export function replaceProcess(argv: Argv, options?: EnvironmentOptions): never {
  checkArgv('replaceProcess()', argv);
  const env = environmentFor(checkOptions('replaceProcess()', options, environmentRules));
  const command = { argv, env, cwd: undefined, fds: [0, 1, 2], grouping: Grouping.sharedGroup };
  try {
    return addon().replaceProcess(command);
  } catch (error) {
    throw startError(error, command);
  }
}
