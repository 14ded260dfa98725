import { ClprError, codeOf, messageOf } from '../errors/clpr-error.js';
import { describeExit, type Exit } from '../process/exit.js';
import { mainScript } from './entry.js';
import type { LaunchSettings } from './launcher.js';

/** How a process that ran the entry came to its end. */
export interface Ending extends Exit {
  pid: number;
  /** The entry had loaded. */
  ready: boolean;
  /** It was ended for passing `startTimeout`. */
  late?: boolean;
  /** What it threw that nothing caught. */
  fatal?: { error: unknown };
  /** The action whose code threw that, or called process.exit(). */
  culprit?: string;
  settings: Pick<LaunchSettings, 'entry' | 'startTimeout'> &
    Partial<Pick<LaunchSettings, 'module' | 'named'>>;
}

const USE_NEW_POOL =
  'export the functions from a module of their own and use newPool(), whose workers load only that';

function adviceFor(error: unknown, { entry = '', module, named }: Ending['settings']): string {
  const isUntyped = /\.cts$/.test(entry) && (error as Error | undefined)?.name === 'SyntaxError';
  if (codeOf(error) === 'ERR_UNKNOWN_FILE_EXTENSION' || isUntyped)
    return module
      ? 'For TypeScript, run "npm install tsx" beside it, or name another loader in "execArgv".'
      : 'Give workers a loader, as in execArgv: ["--import", "tsx"].';
  if ((error as NodeJS.ErrnoException | undefined)?.syscall === 'chdir')
    return 'Each worker changes its working directory again. Give an absolute path, or use the "cwd" option.';
  if (module)
    return 'Each worker imports it, so its top level must be able to run in several processes at once.';
  if (named && entry === mainScript())
    return `Option "entry" names the main script, as it does when a bundler has joined the two, so each worker runs all of it. Build the entry as a file of its own, or ${USE_NEW_POOL}.`;
  if (codeOf(error) === 'EADDRINUSE')
    return `Each worker loads it again, and so starts the server again. Set "entry" to a module that only defines actions, or ${USE_NEW_POOL}.`;
  return `Each worker loads it again, so move code that only the parent should run into addMain, or ${USE_NEW_POOL}.`;
}

export function startFailure(ending: Ending, action?: string): ClprError {
  const { pid, exitCode, signal, fatal, late, settings } = ending;
  const { entry, startTimeout, module } = settings;
  let message: string;
  if (late) {
    const fix = module
      ? 'Move slow or endless work out of its top level, or raise "startTimeout".'
      : `Move slow or endless work into addMain, check "entry", or raise "startTimeout"; or ${USE_NEW_POOL}.`;
    message = `${entry} did not finish loading in a worker within ${startTimeout} ms. ${fix}`;
  } else if (!fatal) {
    const fix = module
      ? 'That module must not end the process as it loads, or from a timer.'
      : `That module must create the orchestrator and stay running: move other work into addMain, or set "entry"; or ${USE_NEW_POOL}.`;
    message = `A worker ${describeExit(ending)} before it could take a task from ${entry}. ${fix}`;
  } else if (codeOf(fatal.error) === 'CLPR_START_FAILED') {
    message = messageOf(fatal.error);
  } else {
    message = `${entry} threw while loading in a worker: ${messageOf(fatal.error)}\n${adviceFor(fatal.error, settings)}`;
  }
  return new ClprError('CLPR_START_FAILED', message, { action, pid, exitCode, signal, cause: fatal?.error });
}

/** Completes "Its process ...". */
export function describeEnding(ending: Ending): string {
  if (ending.fatal) return `died of an uncaught error: ${messageOf(ending.fatal.error)}`;
  return `${describeExit(ending)}${ending.exitCode === undefined ? '' : ', as by process.exit()'}.`;
}

export function crashFailure(ending: Ending, action: string): ClprError {
  const { pid, exitCode, signal, fatal, culprit = action } = ending;
  const blame = culprit === action ? '' : `\nThe cause was code of "${culprit}", in the same process.`;
  const message = `"${action}" did not finish: its process ${describeEnding(ending)}${blame}`;
  return new ClprError('CLPR_CRASHED', message, { action, pid, exitCode, signal, cause: fatal?.error });
}
