// Runs commands as they would run in a user's shell.

import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const root = resolve(import.meta.dirname, '../..');

// "npm run" adds this project's settings and tools. How to reach the registry must stay.
const ADDED_BY_NPM = /^(INIT_CWD$|npm_(?!config_)|npm_config_((local_|global_)?prefix|nodedir|loglevel)$)/;
const inherited = Object.entries(process.env).filter(([name]) => !ADDED_BY_NPM.test(name));

export const USER_PATH = process.env.PATH.split(':')
  .filter((folder) => !/node_modules\/\.bin$|node-gyp-bin$/.test(folder))
  .join(':');

const environment = (env) => ({ ...Object.fromEntries(inherited), PATH: USER_PATH, ...env });

export function attempt([program, ...args], { env, ...options } = {}) {
  const outcome = spawnSync(program, args, {
    cwd: root,
    encoding: 'utf8',
    timeout: 600_000,
    env: environment(env),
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

/** Starts a command in a process group of its own, which `kill` ends. */
export function start([program, ...args], { env, cwd }) {
  const child = spawn(program, args, { cwd, env: environment(env), detached: true });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  const kill = () => {
    if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, 'SIGKILL');
  };
  return { output, kill, ended: once(child, 'close').then(([status]) => ({ status, ...output })) };
}

export async function until(check) {
  for (const deadline = Date.now() + 300_000; !check(); await sleep(20))
    assert.ok(Date.now() < deadline, `Still not true: ${check}`);
}
