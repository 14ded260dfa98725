import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { until } from './sandbox.js';

export const linux = process.platform === 'linux';

/** The state letter that ps shows, or '' for no such process. */
export function stateOf(pid) {
  if (!linux)
    return spawnSync('ps', ['-o', 'state=', '-p', String(pid)], { encoding: 'utf8' })
      .stdout.trim()
      .slice(0, 1);
  try {
    return readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)[0];
  } catch {
    return '';
  }
}

export const runs = (pid) => !['', 'Z', 'X'].includes(stateOf(pid));

export const gone = (pids, timeout?) => until(() => ![pids].flat().some(runs), timeout);

export const linesOf = (path) =>
  existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : [];

/** Waits until processes have written this many pids to the file, one on each line. */
export async function pidsIn(path, count = 1) {
  await until(() => linesOf(path).length >= count);
  return linesOf(path).map(Number);
}
