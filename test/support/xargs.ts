import { spawnSync } from 'node:child_process';
import { CLI } from './cli.js';

export const hasGnuXargs = /GNU findutils/.test(spawnSync('xargs', ['--version']).stdout ?? '');
export const NO_GNU_XARGS = 'GNU xargs is not installed, so there is nothing to compare with';

/** Prints each argument in brackets, and a line for each command. */
export const SHOW = '#!/bin/sh\nfor word; do printf "[%s]" "$word"; done; echo\n';

/** Runs a shell script in which `xargs` is GNU's or clpr's. Output has one character for each byte. */
export function runWith(which, source, { args = [], ...options } = {}) {
  const prelude = which === 'clpr' ? `xargs() { '${process.execPath}' '${CLI}' xargs "$@"; }\n` : '';
  const { stdout, status } = spawnSync('sh', ['-c', prelude + source, 'sh', ...args], {
    timeout: 20_000,
    maxBuffer: 2 ** 26,
    ...options,
  });
  return { stdout: stdout.toString('latin1'), status };
}
