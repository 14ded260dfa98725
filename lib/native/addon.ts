import { join } from 'node:path';
import { ClprError, messageOf } from '../errors/clpr-error.js';
import type { Addon } from './bindings.js';

let loaded: Addon | undefined;
let location: string | undefined;

/** Loaded on first use, so that a script which starts nothing pays nothing. */
export function addon(): Addon {
  loaded ??= load();
  return loaded;
}

export function addonPath(): string {
  location ??= locate();
  return location;
}

/** A worker takes its parent's word for the path, and saves the search. */
export function useAddonAt(path: string): void {
  location = path;
}

function locate(): string {
  const finder: { path(root: string): string } = require('node-gyp-build');
  return finder.path(join(__dirname, '..'));
}

function load(): Addon {
  try {
    const holder = { exports: {} };
    process.dlopen(holder, addonPath());
    return holder.exports as Addon;
  } catch (cause) {
    throw new ClprError(
      'CLPR_START_FAILED',
      `clpr's native addon did not load on ${process.platform}-${process.arch}: ${messageOf(cause).trim()}\n` +
        'To build it, install a C++20 compiler, make and Python, and run "npm rebuild clpr".',
      { cause },
    );
  }
}
