import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

function read(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** The CPUs' worth of time that this process's cgroups allow. Infinity if they set no quota. */
export function cpuQuota(root = '/sys/fs/cgroup', membership = read('/proc/self/cgroup')): number {
  let least = Number.POSITIVE_INFINITY;
  for (const [, controllers, group] of membership.matchAll(/^\d+:([^:]*):(\/.*)$/gm)) {
    if (controllers !== '' && !controllers.split(',').includes('cpu')) continue;
    // A quota may sit on any ancestor. Inside a container, only the root exists.
    for (let path = group; ; path = dirname(path)) {
      const folder = join(root, controllers, path);
      const [quota, period] =
        controllers === ''
          ? read(join(folder, 'cpu.max')).split(' ')
          : [read(join(folder, 'cpu.cfs_quota_us')), read(join(folder, 'cpu.cfs_period_us'))];
      const share = Number(quota) / Number(period);
      if (share > 0) least = Math.min(least, share);
      if (path === '/') break;
    }
  }
  return least;
}

/** Node 20's own count ignores cgroup quotas. */
export function usableCpus(): number {
  return Math.min(process.getBuiltinModule('node:os').availableParallelism(), Math.ceil(cpuQuota()));
}
