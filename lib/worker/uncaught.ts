// An uncaught error in a process that goes on, because tasks that did not cause it are running.

import { Timer } from '../async/timer.js';
import { ClprError, messageOf } from '../errors/clpr-error.js';
import type { CurrentTask } from './current-task.js';

const IDLE_PERIOD = 10_000;
/** A hundredth of a core, in microseconds of CPU for each period. */
const IDLE_CPU = IDLE_PERIOD * 10;

export function reportStray(error: unknown, owner: CurrentTask | undefined): void {
  const source = owner ? `code that "${owner.action}" left running after it ended` : 'code outside any task';
  console.error(`clpr: ${source} threw in worker ${process.pid}, which takes no more tasks:`, error);
}

export function failOwner(cause: unknown, owner: CurrentTask): void {
  const { action } = owner;
  const message = `"${action}" did not finish: its code threw an uncaught error: ${messageOf(cause)}`;
  owner.fail(new ClprError('CLPR_CRASHED', message, { action, pid: process.pid, cause }));
}

/**
 * The code that threw may be what a running task waits for, such as a shared connection's listener.
 * Calls back when the event loop has nothing left to do, or the process has been idle for a long while.
 */
export function whenTasksAreStranded(callback: () => void): void {
  process.once('beforeExit', callback);
  let before = process.cpuUsage();
  Timer.every(IDLE_PERIOD, () => {
    const { user, system } = process.cpuUsage(before);
    before = process.cpuUsage();
    if (user + system < IDLE_CPU) callback();
  }).unref();
}
