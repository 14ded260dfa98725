import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundle } from '../bundle/embedded.js';
import { unpackOwnAddon } from '../bundle/unpack.js';
import { ClprError, messageOf } from '../errors/clpr-error.js';
import { loadFailure } from '../errors/descriptors.js';
import type { Addon } from './bindings.js';

let loaded: Addon | undefined;
let location: string | undefined;

/** Loaded on first use, so that a script which starts nothing pays nothing. */
export function addon(): Addon {
  try {
    loaded ??= load();
    return loaded;
  } catch (error) {
    throw loadFailure(error);
  }
}

export function addonPath(): string {
  try {
    location ??= bundle?.own ? unpackOwnAddon(bundle, bundle.own) : locate();
    return location;
  } catch (error) {
    throw loadFailure(error);
  }
}

/** A worker takes its parent's word for the path, and saves the search. */
export function useAddonAt(path: string): void {
  location = path;
}

function locate(): string {
  const root = packageRoot();
  // Without this, the search could find an addon of the application's.
  if (!root) {
    throw new ClprError(
      'CLPR_START_FAILED',
      'clpr cannot find its native addon, as its code was bundled or moved out of its package. ' +
        'Leave it out of the bundle (for esbuild, --external:clpr), or bundle with "clpr build".',
    );
  }
  try {
    const finder: { path(root: string): string } = require('node-gyp-build');
    return finder.path(root);
  } catch (cause) {
    throw unusable(`clpr has no native addon for ${process.platform}-${process.arch} with this libc.`, cause);
  }
}

function load(): Addon {
  const path = addonPath();
  try {
    const holder = { exports: {} };
    process.dlopen(holder, path);
    return holder.exports as Addon;
  } catch (cause) {
    throw unusable(`clpr's native addon did not load: ${messageOf(cause).trim()}`, cause);
  }
}

function packageRoot(): string | undefined {
  if (typeof __dirname !== 'string') return undefined;
  const root = join(__dirname, '..');
  try {
    return JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).name === 'clpr' ? root : undefined;
  } catch {
    return undefined;
  }
}

// Unlike "npm rebuild", this command works from any folder, for a global install, and under ignore-scripts.
function unusable(problem: string, cause: unknown): ClprError {
  const root = packageRoot()?.replaceAll("'", "'\\''");
  const fix = root
    ? `To build it, install a C++20 compiler, make and Python, and run:\n  npm run install --prefix '${root}'`
    : 'This program carries the addon of the machine that built it. Build it again on one like this.';
  return new ClprError('CLPR_START_FAILED', `${problem}\n${fix}`, { cause });
}
