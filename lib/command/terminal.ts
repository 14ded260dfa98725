import { closeSync, openSync } from 'node:fs';
import { ClprError } from '../errors/clpr-error.js';
import type { Argv } from './options.js';
import { describeCommand } from './outcome.js';

/** How often commands are checked for having been stopped by the terminal. */
export const TERMINAL_CHECK_INTERVAL = 500;

let known: boolean | undefined;

export function hasTerminal(): boolean {
  try {
    if (known === undefined) closeSync(openSync('/dev/tty', 'r'));
    known ??= true;
  } catch {
    known = false;
  }
  return known;
}

/** The system stops a background process that reads the terminal, and it would wait for ever. */
export function terminalError(argv: Argv): ClprError {
  const message = `Command tried to use the terminal, and was killed: ${describeCommand(argv)}\nTo let it, set "terminal".`;
  return new ClprError('CLPR_KILLED', message);
}
