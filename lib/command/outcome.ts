import { ClprError } from '../errors/clpr-error.js';
import { describeExit, type Exit } from '../process/exit.js';
import { envInterpreterFault, type Place } from '../process/program-file.js';
import type { Argv } from './options.js';

/** How a command ended. It has either an `exitCode` or a `signal`. */
export interface CommandExit extends Exit {
  /** The command's process id. */
  pid: number;
}

const SHELL_SIGPIPE = 128 + 13;
const NOT_FOUND = 127;
export const STDERR_SHOWN = 1000;

/** For messages only. It is never run. */
export function describeCommand(argv: Argv): string {
  const words = argv.map((word) => Buffer.from(word).toString());
  const line = words.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : JSON.stringify(word))).join(' ');
  return line.length > 200 ? `${line.slice(0, 200)}...` : line;
}

/** The last stage that failed, as with pipefail, except that losing its reader is no failure. Else the last. */
export function decidingStage(exits: readonly CommandExit[]): number {
  const last = exits.length - 1;
  const failed = exits.findLastIndex(
    ({ exitCode, signal }, stage) =>
      exitCode !== 0 && (stage === last || (signal !== 'SIGPIPE' && exitCode !== SHELL_SIGPIPE)),
  );
  return failed < 0 ? last : failed;
}

export function commandFailure(
  argv: Argv,
  exit: CommandExit,
  place: Place = {},
  stderr: string | Buffer = '',
): ClprError {
  const { pid, exitCode, signal } = exit;
  const tail = stderr.slice(-STDERR_SHOWN).toString().trim();
  const fault = exitCode === NOT_FOUND && envInterpreterFault(Buffer.from(argv[0]).toString(), place);
  const cause = fault ? `\nIt could not start: ${fault}` : '';
  const message = `Command ${describeExit(exit)}: ${describeCommand(argv)}${cause}${tail && `\n${tail}`}`;
  return new ClprError('CLPR_COMMAND_FAILED', message, { pid, exitCode, signal });
}
