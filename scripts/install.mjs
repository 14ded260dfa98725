// Runs at install: keeps a prebuild that works here, or else compiles. It must not need dist/.
// node-gyp-build's own command would not try the guardian, and would always download headers.

import { spawnSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { createRequire } from 'node:module';
import { useOwnHeaders } from './headers.mjs';

const require = createRequire(import.meta.url);
const { env } = process;

/** Why the binaries that clpr would pick cannot be used, or undefined if they can. */
function findProblem() {
  let addon;
  try {
    addon = require('node-gyp-build').path('.');
  } catch {
    return `there is no prebuild for ${process.platform}-${process.arch} with this libc`;
  }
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

function compile(reason) {
  console.error(`clpr: building from source, as ${reason}.`);
  useOwnHeaders();
  // Package managers put node-gyp on the PATH of a script.
  const { status, error } = spawnSync('node-gyp', ['rebuild', '--jobs', 'max'], { stdio: 'inherit' });
  const problem = status === 0 ? findProblem() : (error?.message ?? 'node-gyp failed');
  if (!problem) return;
  console.error(
    `clpr: the source build did not work: ${problem}.\n` +
      'It needs a C++20 compiler, make and Python. Install them, and try again:\n' +
      '  Debian, Ubuntu   apt-get install g++ make python3\n' +
      '  Alpine           apk add g++ make python3\n' +
      '  macOS            xcode-select --install',
  );
  process.exitCode = 1;
}

// For a git URL, npm first installs in a temporary clone, whose build it would throw away.
const inTemporaryClone = env._PACOTE_NO_PREPARE_ && env.INIT_CWD === process.cwd();
if (!inTemporaryClone) {
  const reason = ['true', 'clpr'].includes(env.npm_config_build_from_source)
    ? 'that was asked for'
    : findProblem();
  if (reason) compile(reason);
}
