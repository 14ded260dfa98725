import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { bundle } from '../bundle/embedded.js';
import { unpackOwnAddon } from '../bundle/unpack.js';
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
  if (!bundle && !location) checkNotBundled();
  location ??= bundle?.own ? unpackOwnAddon(bundle, bundle.own) : locate();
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

function checkNotBundled(): void {
  if (typeof __dirname === 'string' && existsSync(join(__dirname, 'clpr-preload.js'))) return;
  throw new ClprError(
    'CLPR_START_FAILED',
    'clpr has been bundled without its native addon. Leave it out of the bundle (for esbuild, --external:clpr), ' +
      'or bundle with "clpr build", which embeds the addon.',
  );
}
