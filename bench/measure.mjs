import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pools } from './pools/index.mjs';

export const WORKERS = 2;

export const range = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Gives [milliseconds, result]. */
export async function timed(work) {
  const start = performance.now();
  const result = await work();
  return [performance.now() - start, result];
}

export const perSecond = (count, milliseconds) => (count / milliseconds) * 1000;

/** With every worker started and answering, unless `cold` is set. */
export async function withPool(name, options, use) {
  const workers = options.workers ?? WORKERS;
  const pool = (await pools[name]())({ ...options, workers });
  try {
    if (!options.cold) await Promise.all(range(workers * 4, () => pool.task('busy')(25 * workers)));
    return await use(pool);
  } finally {
    await pool.close();
  }
}

export async function withFolder(use) {
  const folder = mkdtempSync(join(tmpdir(), 'clpr-bench-'));
  try {
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** This process's own peak, in MB. On Linux, getrusage would count the process that spawned it. */
export function peakMegabytes() {
  if (process.platform !== 'linux') return process.resourceUsage().maxRSS * 1.024e-3;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]) * 1.024e-3;
}

/** Milliseconds of CPU that a process has used. */
export function cpuTimeOf(pid) {
  if (process.platform === 'linux') {
    const timeOf = (thread) =>
      Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8'), 10);
    return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + timeOf(thread), 0) / 1e6;
  }
  const [minutes, seconds] = execFileSync('ps', ['-o', 'time=', '-p', String(pid)], {
    encoding: 'utf8',
  }).split(':');
  return (minutes * 60 + Number(seconds)) * 1000;
}

export function isInstalled(program) {
  try {
    execFileSync(program, ['--version'], { stdio: 'ignore' });
    return true;
  } catch {
    return false;
  }
}
