// Brings a checkout up to date: packages, the addon and dist/. It skips what is already current.

import { installPackages, isStale, run } from './checkout.mjs';

installPackages();
if (isStale('build/Release/clpr.node', ['native', 'binding.gyp'])) {
  run('node_modules/.bin/node-gyp', 'rebuild', '--jobs', 'max', '--silent');
}
if (isStale('dist/bullmq.d.mts', ['lib', 'binding.gyp', 'scripts/build-js.mjs', 'scripts/chunks.mjs']))
  run(process.execPath, 'scripts/build-js.mjs');
