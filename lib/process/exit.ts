import { addon } from '../native/addon.js';
import type { Watcher } from '../native/bindings.js';

/** The time and memory that a process used. */
export interface Usage {
  /** The milliseconds from its start to its end. */
  wallTime: number;
  /** Its user and system time in milliseconds, with that of the children that it waited for. */
  cpuTime: number;
  /**
   * Its peak resident size in bytes. For a command on Linux, this is never less than the parent's own size at
   * the start.
   */
  maxRss: number;
}

/** How a process ended. One that was not a child of this process has neither a code nor a signal. */
export interface Exit {
  /** The code with which the process exited, or `undefined` if a signal ended it. */
  exitCode: number | undefined;
  /** The signal that ended the process, or `undefined` if it exited. */
  signal: NodeJS.Signals | undefined;
  /** The time and memory that the process used. */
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
