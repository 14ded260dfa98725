import { addon } from '../native/addon.js';
import type { Watcher } from '../native/bindings.js';

export interface Usage {
  wallTime: number;
  /** User and system time, with that of the children it waited for. */
  cpuTime: number;
  /** Peak resident bytes. */
  maxRss: number;
}

/** A process that was not our child has neither a code nor a signal. */
export interface Exit {
  exitCode: number | undefined;
  signal: NodeJS.Signals | undefined;
  usage: Usage;
}

const SIGNAL_CAUSES: Partial<Record<NodeJS.Signals, string>> = {
  SIGSEGV: 'a segmentation fault',
  SIGBUS: 'a bad memory access',
  SIGABRT: 'an abort: it ran out of heap memory, or native code gave up; see its stderr',
  SIGTRAP: 'a fatal error in V8, such as running out of heap memory; see its stderr',
  SIGKILL: 'sent by another process, or by the system when out of memory',
};

/** Completes "The process ...". */
export function describeExit({ exitCode, signal }: Pick<Exit, 'exitCode' | 'signal'>): string {
  if (!signal) return exitCode === undefined ? 'ended' : `exited with code ${exitCode}`;
  const cause = SIGNAL_CAUSES[signal];
  return `was killed by ${signal}${cause ? ` (${cause})` : ''}`;
}

/** Calls back once, on the event loop, when the process has ended. */
export function watchExit(pid: number, onExit: () => void): Watcher {
  const native = addon();
  const fd = native.watchExit(pid);
  let open = true;
  const close = (): void => {
    if (!open) return;
    open = false;
    watcher.close();
    native.close(fd);
  };
  const watcher = new native.Watcher(fd, false, () => {
    close();
    onExit();
  });
  return { close, keepAlive: (on) => watcher.keepAlive(on) };
}
