// Runs commands as they would run in a user's shell.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { resolve } from 'node:path';

export const root = resolve(import.meta.dirname, '../..');

// "npm run" adds this project's settings and tools. How to reach the registry must stay.
const ADDED_BY_NPM = /^(INIT_CWD$|npm_(?!config_)|npm_config_((local_|global_)?prefix|nodedir|loglevel)$)/;
const inherited = Object.entries(process.env).filter(([name]) => !ADDED_BY_NPM.test(name));

export const USER_PATH = process.env.PATH.split(':')
  .filter((folder) => !/node_modules\/\.bin$|node-gyp-bin$/.test(folder))
  .join(':');

export function attempt([program, ...args], { env, ...options } = {}) {
  const outcome = spawnSync(program, args, {
    cwd: root,
    encoding: 'utf8',
    timeout: 600_000,
    env: { ...Object.fromEntries(inherited), PATH: USER_PATH, ...env },
    ...options,
  });
  if (outcome.error) throw outcome.error;
  return outcome;
}

export function succeed(argv, options) {
  const { status, signal, stdout, stderr } = attempt(argv, options);
  assert.equal(status, 0, `${argv.join(' ')} ended with ${signal ?? status}:\n${stdout}${stderr}`);
  return stdout;
}
