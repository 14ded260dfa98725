import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { aFunction, type Rules } from '../errors/check.js';
import type { Environment } from '../process/environment.js';

/**
 * Replacements for what jobs ask of the system, as the `host` option of `newOrchestrator`. clpr does itself
 * whatever is left out. All must be synchronous, except `executeCommand`.
 */
export interface Host {
  /**
   * Writes one of a job's files. It should replace the file in one step, as other processes read it.
   * @default undefined
   * @example
   * import { renameSync, writeFileSync } from 'node:fs';
   * const host: Host = {
   *   writeFile(path, data) {
   *     writeFileSync(`${path}.${process.pid}`, data);
   *     renameSync(`${path}.${process.pid}`, path);
   *   },
   * };
   */
  writeFile?(path: string, data: Buffer): void;
  /**
   * Returns the bytes of one of a job's files. For a missing file, it returns nothing or throws ENOENT.
   * @default undefined
   * @example
   * import { readFileSync } from 'node:fs';
   * newOrchestrator({ host: { loadFile: (path) => readFileSync(path) } });
   */
  loadFile?(path: string): Uint8Array | undefined | null;
  /**
   * Removes a job's folder, with all that it holds.
   * @default undefined
   * @example
   * import { rmSync } from 'node:fs';
   * newOrchestrator({ host: { removeDir: (path) => rmSync(path, { recursive: true, force: true }) } });
   */
  removeDir?(path: string): void;
  /**
   * Returns the pid to record for the calling process. Both the parent and the job call it.
   * @default undefined
   * @example newOrchestrator({ host: { getPid: () => process.pid } });
   */
  getPid?(): number;
  /**
   * Returns whether a job's process is running. `job.isAlive()` asks it while clpr has not seen the job end.
   * @default undefined
   * @example newOrchestrator({ host: { isPidAlive: (pid) => isPidAlive(pid) } });
   */
  isPidAlive?(pid: number): boolean;
  /**
   * Sends the signal that ends a job. clpr still follows it with SIGKILL after `killGrace`.
   * @default undefined
   * @example newOrchestrator({ host: { killProcessByPid: (pid, signal) => process.kill(pid, signal) } });
   */
  killProcessByPid?(pid: number, signal: NodeJS.Signals): void;
  /**
   * Starts a job's command, without waiting for its end. It may return the pid, an object with a `pid`, or a
   * promise of either; otherwise the job has `startTimeout` to record its own. A job that is started this way
   * reports no progress.
   * @default undefined
   * @example
   * const host: Host = {
   *   executeCommand: (argv, { env, cwd }) =>
   *     spawn(['nice', ...argv], { env, cwd, stdout: 'inherit', stderr: 'inherit' }),
   * };
   */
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
