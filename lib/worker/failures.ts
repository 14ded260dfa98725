import { ClprError, codeOf, messageOf } from '../errors/clpr-error.js';
import { describeExit, type Exit } from '../process/exit.js';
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
  settings: Pick<LaunchSettings, 'entry' | 'startTimeout'>;
}

function adviceFor(error: unknown): string {
  if (codeOf(error) === 'ERR_UNKNOWN_FILE_EXTENSION')
    return 'Give workers a loader, as in execArgv: ["--import", "tsx"].';
  if ((error as NodeJS.ErrnoException | undefined)?.syscall === 'chdir')
    return 'Each worker changes its working directory again. Give an absolute path, or use the "cwd" option.';
  return 'Each worker loads it again, so move code that only the parent should run into addMain.';
}

export function startFailure(ending: Ending, action?: string): ClprError {
  const { pid, exitCode, signal, fatal, late, settings } = ending;
  const { entry, startTimeout } = settings;
  let message: string;
  if (late) {
    message =
      `${entry} did not finish loading in a worker within ${startTimeout} ms. ` +
      'Move slow or endless work into addMain, check "entry", or raise "startTimeout".';
  } else if (!fatal) {
    message =
      `A worker ${describeExit(ending)} before it could take a task from ${entry}. That module must create ` +
      'the orchestrator and stay running: move other work into addMain, or set "entry".';
  } else if (codeOf(fatal.error) === 'CLPR_START_FAILED') {
    message = messageOf(fatal.error);
  } else {
    message = `${entry} threw while loading in a worker: ${messageOf(fatal.error)}\n${adviceFor(fatal.error)}`;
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
