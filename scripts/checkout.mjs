// What the scripts that update a checkout have in common.

import { execFileSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

export function isStale(output, inputs) {
  const files = inputs.flatMap((input) =>
    statSync(input).isDirectory()
      ? [input, ...readdirSync(input, { recursive: true }).map((name) => `${input}/${name}`)]
      : [input],
  );
  return files.some((file) => changedAt(file) > changedAt(output));
}

// To stderr, so that the job's own output stays clean.
export const run = (program, ...args) =>
  execFileSync(program, args, { stdio: ['ignore', 2, 2], env: { ...process.env, MAKEFLAGS: '-s' } });

export function installPackages() {
  if (!isStale('node_modules/.package-lock.json', ['package-lock.json'])) return;
  // "npm pack --dry-run" hands its flag down.
  run('npm', 'ci', '--include=dev', '--ignore-scripts', '--no-dry-run');
}
