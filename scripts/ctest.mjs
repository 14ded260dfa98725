// Builds the core without Node, and runs its tests. An argument names sanitizers: address,undefined or thread.

import { spawnSync } from 'node:child_process';
import { availableParallelism } from 'node:os';

const sanitizers = process.argv[2] ?? '';
const folder = `out/ctest${sanitizers && `-${sanitizers.replaceAll(',', '-')}`}`;

for (const [program, ...args] of [
  ['cmake', '-S', '.', '-B', folder, `-DCLPR_SANITIZE=${sanitizers}`, '--log-level=WARNING'],
  ['cmake', '--build', folder, '--parallel', String(availableParallelism())],
  ['ctest', '--test-dir', folder, '--output-on-failure', '--no-tests=error'],
]) {
  const { status, error } = spawnSync(program, args, { stdio: 'inherit' });
  if (error)
    console.error(`The native tests need CMake 3.20 or later, and "${program}" did not start. Install it.`);
  if (status !== 0) process.exit(status ?? 1);
}
