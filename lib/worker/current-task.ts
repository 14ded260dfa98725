// Which task's code is running, followed through its promises, timers and callbacks.

import type { AsyncLocalStorage } from 'node:async_hooks';

export interface CurrentTask {
  readonly action: string;
  /** It has its outcome, so whatever of it still runs was left behind. */
  readonly ended: boolean;
  /** Set if its caller takes what it prints. */
  readonly output: { write(fd: number, bytes: Uint8Array): void } | undefined;
  fail(error: unknown): void;
}

// Only in a process that runs tasks: before Node 24 it slows every promise.
let storage: AsyncLocalStorage<CurrentTask> | undefined;

export function runAsTask<Task extends CurrentTask, Argument>(
  task: Task,
  body: (task: Task, argument: Argument) => void,
  argument: Argument,
): void {
  storage ??= new (process.getBuiltinModule('node:async_hooks').AsyncLocalStorage)();
  storage.run(task, body, task, argument);
}

export function currentTask(): CurrentTask | undefined {
  return storage?.getStore();
}
