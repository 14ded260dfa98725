import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { onTestFinished, vi } from 'vitest';

export const root = resolve(import.meta.dirname, '../..');

export const until = (check, timeout = 20_000) => vi.waitUntil(check, { timeout, interval: 5 });

/** Starts a program with Node's own child_process, so that what watches clpr does not depend on it. */
export function launch(argv, { input, env, ...options } = {}) {
  const child = spawn(argv[0], argv.slice(1), { env: { ...process.env, ...env }, ...options });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name]?.setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  child.stdin?.on('error', () => {});
  if (input !== null) child.stdin?.end(input);
  const exited = new Promise((done) => child.on('exit', (code, signal) => done({ code, signal })));
  const closed = new Promise((done, fail) => {
    child.on('error', fail).on('close', (code, signal) => done({ code, signal, ...output }));
  });
  onTestFinished(async () => {
    if (child.kill('SIGKILL')) await exited;
  });
  return { child, output, exited, closed, printed: (text) => until(() => output.stdout.includes(text)) };
}

/** A folder that goes when the test ends, in which `import 'clpr'` works. */
export function sandbox() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'clpr-test-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(root, join(folder, 'node_modules/clpr'));
  symlinkSync(join(root, 'node_modules/tsx'), join(folder, 'node_modules/tsx'));

  const path = (name) => join(folder, name);
  const write = (name, content, mode = 0o644) => {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content, { mode });
    return path(name);
  };
  const start = (source, { name = 'main.mjs', flags = [], args = [], ...options } = {}) =>
    launch([process.execPath, ...flags, write(name, source), ...args], { cwd: folder, ...options });
  const run = (source, options?) => start(source, options).closed;
  return { folder, path, write, start, run };
}

/** A script with every export of clpr and of node:fs at hand, as `c` and `fs`. */
export const script = (body) => `
import * as c from 'clpr';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
${body}`;

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

export const range = (count) => Array.from({ length: count }, (_, index) => index);

/** The reason for which a promise rejects. */
export const failure = (promise) =>
  promise.then(
    (value) => Promise.reject(new Error(`Expected a rejection, but got ${value}`)),
    (error) => error,
  );
