// An uncaught error in a process that goes on, because tasks that did not cause it are running.

import { Timer } from '../async/timer.js';
import { ClprError, messageOf } from '../errors/clpr-error.js';
import { type CurrentTask, currentTask } from './current-task.js';
import { lineage } from './lineage.js';

const SILENT_SECONDS = 8;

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
 * Calls back when tasks are still running, and none of their code has run for some seconds.
 */
export function whenTasksAreStranded(callback: () => void): void {
  let silence = 0;
  const before = (): void => {
    if (currentTask()?.ended === false) silence = 0;
  };
  process.getBuiltinModule('node:async_hooks').createHook({ before, after: before }).enable();
  Timer.every(1000, () => ++silence >= SILENT_SECONDS && lineage.running > 0 && callback()).unref();
}
