import { bundle } from '../bundle/embedded.js';
import { unpackOwnAddon } from '../bundle/unpack.js';
import { ClprError, codeOf, messageOf } from '../errors/clpr-error.js';
import { loadFailure } from '../errors/descriptors.js';
import type { Addon } from './bindings.js';
import { cachedAddons } from './build-folder.js';
import { packagedAddon, packageRoot } from './package.js';
import { buildOnFirstUse } from './source-build.js';

/** RTLD_LAZY | RTLD_NODELETE: its threads and signal handlers run on after the worker thread that loaded it has gone. */
const KEEP_LOADED = 1 | (process.platform === 'darwin' ? 0x80 : 0x1000);

let loaded: Addon | undefined;
let location: string | undefined;

/** Throws under Bun and Deno, which load the addon but lack parts of Node that it and the workers need. */
export function checkRuntime(): void {
  const runtime = process.versions.bun ? 'Bun' : process.versions.deno ? 'Deno' : undefined;
  if (!runtime) return;
  throw new ClprError(
    'CLPR_START_FAILED',
    `clpr does not run under ${runtime}. Run this program with Node 20.19 or later.`,
  );
}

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
  // Only loading tells which file works.
  if (!location) addon();
  return location as string;
}

/** A worker takes its parent's word for the path, and saves the search. */
export function useAddonAt(path: string): void {
  location = path;
}

function load(): Addon {
  checkRuntime();
  if (location) return open(location);
  if (bundle?.own) return open(unpackOwnAddon(bundle, bundle.own));

  const root = packageRoot();
  let problem = `there is no prebuild for ${process.platform}-${process.arch} with this libc`;
  const tryOpen = (path: string): Addon | undefined => {
    try {
      return open(path);
    } catch (error) {
      const { cause } = error as ClprError;
      // No build helps if Node forbids addons, or has no descriptor left.
      if (codeOf(cause) !== 'ERR_DLOPEN_FAILED' || loadFailure(error) !== error) throw error;
      problem = `its addon does not load (${messageOf(cause).trim()})`;
      return undefined;
    }
  };
  const packaged = packagedAddon(root);
  let found = packaged ? tryOpen(packaged) : undefined;
  if (!found) for (const path of cachedAddons(root)) found ??= tryOpen(path);
  return found ?? open(buildOnFirstUse(root, problem));
}

function open(path: string): Addon {
  const holder = { exports: {} };
  try {
    process.dlopen(holder, path, KEEP_LOADED);
  } catch (cause) {
    if (codeOf(cause) === 'ERR_DLOPEN_DISABLED') {
      const advice = 'Add --allow-addons under the permission model, or leave out --no-addons.';
      throw new ClprError('CLPR_START_FAILED', `Node's flags forbid clpr's native addon. ${advice}`, {
        cause,
      });
    }
    const fix = bundle?.own
      ? '\nThis program carries the addon of the machine that built it. Build it again on one like this.'
      : '';
    const message = `clpr's native addon did not load: ${messageOf(cause).trim()}${fix}`;
    throw new ClprError('CLPR_START_FAILED', message, { cause });
  }
  location = path;
  return holder.exports as Addon;
}
