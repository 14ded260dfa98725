// Finds the installed package, and the addon in it.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ClprError } from '../errors/clpr-error.js';

function isOwnPackage(folder: string): boolean {
  try {
    return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).name === 'clpr';
  } catch {
    return false;
  }
}

export function packageRoot(): string {
  // Without the check, a search could find an addon of the application's.
  if (typeof __dirname === 'string' && isOwnPackage(join(__dirname, '..'))) return join(__dirname, '..');
  throw new ClprError(
    'CLPR_START_FAILED',
    'clpr cannot find its native addon, as its code was bundled or moved out of its package. ' +
      'Leave it out of the bundle (for esbuild, --external:clpr), or bundle with "clpr build".',
  );
}

/** The addon in build/Release, or else the prebuild for this platform, if there is either. */
export function packagedAddon(root: string): string | undefined {
  const finder: { path(root: string): string } = require('node-gyp-build');
  try {
    return finder.path(root);
  } catch {
    return undefined;
  }
}
