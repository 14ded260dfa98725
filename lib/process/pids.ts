import { aBoolean, check, checkOptions, invalid, rule, wholeNumber } from '../errors/check.js';
import { codeOf } from '../errors/clpr-error.js';
import { addon } from '../native/addon.js';
import { type Signal, signalNumber } from './signals.js';

const LARGEST_PID = 2 ** 31 - 1;

export interface KillOptions {
  /** Signals its present descendants too. */
  tree?: boolean;
}

/** A zombie is not alive. Another user's process is. */
export function isPidAlive(pid: number): boolean {
  check('The pid given to isPidAlive()', pid, rule('a whole number', Number.isInteger));
  return pid > 0 && pid <= LARGEST_PID && addon().isAlive(pid);
}

/** False if there is no such process. */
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
