import GLib from 'gi://GLib';
import { SILENT_AFTER, STALE_AFTER, type Status } from '../../../lib/status/format.js';
import { readProc } from './files.js';

const BOOT = readProc('/proc/sys/kernel/random/boot_id').trim();
const NAMESPACE = ownNamespace();

function ownNamespace(): string {
  try {
    return GLib.file_read_link('/proc/self/ns/pid');
  } catch {
    return '';
  }
}

export function isThisBoot(boot: unknown): boolean {
  return boot === BOOT;
}

/** The start time tells the process from a later one with its pid. */
export function stillRuns(pid: number, started: unknown): boolean {
  const stat = readProc(`/proc/${pid}/stat`);
  // The program's name may hold anything, so fields are counted from its end. The state is field 3.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return fields[0] !== 'Z' && Number(fields[22 - 3]) === started;
}

/** `stale` is a guess by age, where the process cannot be seen. It may yet turn out to have been suspended. */
export function liveness({ pid, process, updatedAt }: Status): 'alive' | 'silent' | 'stale' | 'dead' {
  if (!isThisBoot(process.boot)) return 'dead';
  const age = Date.now() - updatedAt;
  if (process.namespace === NAMESPACE) {
    if (!stillRuns(pid, process.started)) return 'dead';
  } else if (age > STALE_AFTER) return 'stale';
  return age > SILENT_AFTER ? 'silent' : 'alive';
}
