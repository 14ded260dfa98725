import { aBoolean, check, checkOptions, invalid, rule, wholeNumber } from '../errors/check.js';
import { codeOf } from '../errors/clpr-error.js';
import { addon } from '../native/addon.js';
import { type Signal, signalNumber } from './signals.js';

const LARGEST_PID = 2 ** 31 - 1;

/** The options of `killProcess`. */
export interface KillOptions {
  /**
   * Sends the signal to the process's present descendants too.
   * @default false
   * @example killProcess(pid, 'SIGKILL', { tree: true });
   */
  tree?: boolean;
}

/**
 * Returns whether a process with this id is running, whichever user owns it. A zombie does not count.
 * @example if (!isPidAlive(pid)) console.log('The server has gone.');
 */
export function isPidAlive(pid: number): boolean {
  check('The pid given to isPidAlive()', pid, rule('a whole number', Number.isInteger));
  return pid > 0 && pid <= LARGEST_PID && addon().isAlive(pid);
}

/**
 * Sends a signal to a process, SIGTERM by default, and returns false if there is no such process. It throws
 * `CLPR_INVALID_ARGUMENT` for another user's process, and for a pid of 0 or below, which would mean a whole
 * group.
 * @example killProcess(pid, 'SIGINT');
 */
export function killProcess(pid: number, signal: Signal = 'SIGTERM', options?: KillOptions): boolean {
  const { tree = false } = checkOptions('killProcess()', options, { tree: aBoolean });
  // The system takes 0 and below for whole groups, and the tree of process 1 is every process.
  check('The pid given to killProcess()', pid, wholeNumber(tree ? 2 : 1, LARGEST_PID));
  const number = signalNumber(signal);
  if (!addon().isAlive(pid)) return false;
  try {
    process.kill(pid, tree ? 0 : number);
    if (tree) addon().signalTree(pid, number);
    return true;
  } catch (error) {
    if (codeOf(error) === 'ESRCH') return false;
    if (codeOf(error) !== 'EPERM') throw invalid(`This system has no signal ${signal}.`);
    throw invalid(`Process ${pid} belongs to another user, so it cannot be signalled. Check the pid.`);
  }
}
