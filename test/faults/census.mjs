import { readdirSync, readFileSync } from 'node:fs';

export function children() {
  const listed = readFileSync(`/proc/self/task/${process.pid}/children`, 'utf8');
  return listed.split(' ').filter(Boolean).map(Number);
}

/** All that this process could have left behind. */
export function census(folder) {
  return {
    processes: children(),
    descriptors: readdirSync('/proc/self/fd').length,
    mappings: readFileSync('/proc/self/maps', 'utf8').match(/memfd:clpr/g)?.length,
    files: readdirSync(folder, { recursive: true }),
  };
}
