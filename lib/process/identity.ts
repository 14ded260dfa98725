import { addon } from '../native/addon.js';

/** Names one process for good, where a pid alone may come to mean another. */
export interface Identity {
  pid: number;
  started: number | undefined;
  boot: string;
}

let boot: string | undefined;

export function identify(pid: number): Identity {
  boot ??= addon().bootId();
  return { pid, started: addon().startTime(pid), boot };
}

export function stillRuns({ pid, started, boot }: Identity): boolean {
  const current = identify(pid);
  return current.started !== undefined && current.started === started && current.boot === boot;
}
