// The package managers other than npm, each kept away from the user's own stores and caches.

import { join } from 'node:path';
import { succeed } from './shell.mjs';

const registry = succeed(['npm', 'config', 'get', 'registry']).trim();

const pnpm = (spec) => ({
  spec,
  command: 'pnpm',
  add: (tarball, cache) => ['add', tarball, '--store-dir', cache],
  env: () => ({}),
});

export const MANAGERS = {
  'pnpm 10': pnpm('pnpm@10'),
  'pnpm 12': pnpm('pnpm@12'),
  'Yarn 1': {
    spec: 'yarn@1',
    command: 'yarn',
    add: (tarball, cache) => ['add', `file:${tarball}`, '--cache-folder', cache, '--registry', registry],
    env: () => ({}),
  },
  "Yarn 4, with Plug'n'Play": {
    spec: '@yarnpkg/cli-dist@4',
    command: 'yarn',
    add: (tarball) => ['add', `clpr@file:${tarball}`],
    env: (cache) => ({
      YARN_GLOBAL_FOLDER: join(cache, 'global'),
      YARN_NPM_REGISTRY_SERVER: registry,
      YARN_ENABLE_TELEMETRY: '0',
    }),
    // There is no node_modules, so Node needs Yarn's loader.
    runsNode: true,
  },
};
