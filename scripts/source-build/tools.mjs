// Finds the programs that a build needs. No package manager is running to put node-gyp on the PATH.

import { spawnSync } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';

const { env } = process;

export const TOOLS_ADVICE = `Install a C++20 compiler, make and Python:
  Debian, Ubuntu   apt-get install g++ make python3
  Alpine           apk add g++ make python3
  macOS            xcode-select --install`;

export function checkTools() {
  // Each list holds what node-gyp would try. CXX may have arguments.
  const choices = {
    'a C++ compiler': [env.CXX?.trim().split(' ')[0] || (process.platform === 'darwin' ? 'c++' : 'g++')],
    make: [env.MAKE || 'make'],
    Python: [env.NODE_GYP_FORCE_PYTHON, env.npm_config_python, env.PYTHON, 'python3', 'python'],
  };
  const starts = (program) => program && !spawnSync(program, ['--version']).error;
  const missing = Object.keys(choices).filter((tool) => !choices[tool].some(starts));
  if (missing.length) throw new Error(`Not found: ${missing.join(', ')}. ${TOOLS_ADVICE}`);
}

/** Returns the path of node-gyp's script: the project's own, or else the one that comes with npm. */
export function findNodeGyp() {
  const onPath = (name) => (env.PATH ?? '').split(':').map((folder) => resolve(folder, name));
  const neighbours = [
    import.meta.filename,
    env.npm_config_node_gyp,
    resolve(process.execPath, '../../lib/node_modules/npm/package.json'),
    ...onPath('node-gyp'),
    ...onPath('npm'),
  ];
  for (const file of neighbours.filter(Boolean)) {
    try {
      return createRequire(realpathSync(file)).resolve('node-gyp/bin/node-gyp.js');
    } catch {
      // The next one may have it.
    }
  }
  throw new Error('Not found: node-gyp. Install npm, which includes it, or add node-gyp to the project.');
}
