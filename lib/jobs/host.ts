import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { aFunction, type Rules } from '../errors/check.js';
import type { Environment } from '../process/environment.js';

/** Stand-ins for what jobs ask of the system. All are synchronous, except that `executeCommand` need not be. */
export interface Host {
  /** Should replace the file in one step. */
  writeFile?(path: string, data: Buffer): void;
  /** Gives the bytes. For a missing file, gives nothing or throws ENOENT. */
  loadFile?(path: string): Uint8Array | undefined | null;
  removeDir?(path: string): void;
  getPid?(): number;
  isPidAlive?(pid: number): boolean;
  killProcessByPid?(pid: number, signal: NodeJS.Signals): void;
  /** Starts the command without waiting for its end. It may give the pid, or an object with one. */
  executeCommand?(argv: string[], options: { env: Environment; cwd: string | undefined }): unknown;
}

export const hostRules: Rules<Host> = {
  writeFile: aFunction,
  loadFile: aFunction,
  removeDir: aFunction,
  getPid: aFunction,
  isPidAlive: aFunction,
  killProcessByPid: aFunction,
  executeCommand: aFunction,
};

export function writeFile(host: Host, path: string, data: Buffer): unknown {
  if (host.writeFile) return host.writeFile(path, data);
  // No fsync: it would cost more than the job's start, and a job does not survive a power cut anyway.
  const draft = `${path}.${process.pid}.tmp`;
  writeFileSync(draft, data, { mode: 0o600 });
  return renameSync(draft, path);
}

export function loadFile(host: Host, path: string): unknown {
  try {
    return host.loadFile ? host.loadFile(path) : readFileSync(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

export function removeDir(host: Host, path: string): void {
  if (host.removeDir) host.removeDir(path);
  else rmSync(path, { recursive: true, force: true, maxRetries: 2 });
}
