// nohup has its command ignore SIGHUP, but Node resets that before any script runs. Only its other traces are left.

import { fstatSync, readSync, statSync } from 'node:fs';
import { codeOf } from '../errors/clpr-error.js';

/** GNU nohup replaces a terminal on stdin with /dev/null, opened for writing so that reads fail. */
function hasUnreadableStdin(): boolean {
  const [stdin, nothing] = [fstatSync(0), statSync('/dev/null')];
  if (!stdin.isCharacterDevice() || stdin.rdev !== nothing.rdev) return false;
  try {
    return readSync(0, Buffer.alloc(1)) < 0;
  } catch (error) {
    return codeOf(error) === 'EBADF';
  }
}

/** Any nohup replaces a terminal on stdout with this file. */
function writesToNohupOut(): boolean {
  const stdout = fstatSync(1);
  const files = stdout.isFile() ? ['nohup.out', `${process.env.HOME}/nohup.out`] : [];
  return files.some((path) => {
    const file = statSync(path, { throwIfNoEntry: false });
    return file?.ino === stdout.ino && file.dev === stdout.dev;
  });
}

let known: boolean | undefined;

export function isUnderNohup(): boolean {
  try {
    // bash and zsh set this to the program that they start.
    known ??= /(^|\/)g?nohup$/.test(process.env._ ?? '') || hasUnreadableStdin() || writesToNohupOut();
  } catch {
    known = false;
  }
  return known;
}
