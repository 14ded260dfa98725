// Brings a checkout up to date: packages, the addon and dist/. It skips what is already current.

import { execFileSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function isStale(output, inputs) {
  const files = inputs.flatMap((input) =>
    statSync(input).isDirectory()
      ? [input, ...readdirSync(input, { recursive: true }).map((name) => `${input}/${name}`)]
      : [input],
  );
  return files.some((file) => changedAt(file) > changedAt(output));
}

// To stderr, so that the job's own output stays clean.
const run = (program, ...args) =>
  execFileSync(program, args, { stdio: ['ignore', 2, 2], env: { ...process.env, MAKEFLAGS: '-s' } });

if (isStale('node_modules/.package-lock.json', ['package-lock.json'])) {
  run('npm', 'ci', '--include=dev', '--ignore-scripts');
}
if (isStale('build/Release/clpr.node', ['native', 'binding.gyp'])) {
  run('node_modules/.bin/node-gyp', 'rebuild', '--jobs', 'max', '--silent');
}
if (isStale('dist/index.mjs', ['lib', 'scripts/build-js.mjs'])) run(process.execPath, 'scripts/build-js.mjs');
