import { spawnSync } from 'node:child_process';
import { chmodSync } from 'node:fs';

/** Why this addon or its guardian cannot be used here, or undefined if both can. */
export function findProblem(addon) {
  // In a child, since a damaged library can crash the process that loads it.
  const load = 'process.dlopen({ exports: {} }, process.argv[1], os.constants.dlopen.RTLD_NOW)';
  if (spawnSync(process.execPath, ['-e', load, addon]).status !== 0) return `${addon} does not load`;

  const guardian = addon.replace(/\.node$/, '.guardian');
  try {
    chmodSync(guardian, 0o755);
  } catch {
    // Running it will tell whether that matters.
  }
  const { stderr } = spawnSync(guardian, { encoding: 'utf8' });
  return stderr?.includes('started by clpr') ? undefined : `${guardian} does not run`;
}
