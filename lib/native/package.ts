// Finds the installed package, and the addon in it.

import { existsSync, readFileSync } from 'node:fs';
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
  const { platform, arch } = process;
  // node-gyp-build finds the same files, but adds 3 ms to each start.
  const libc = process.env.LIBC || (existsSync('/etc/alpine-release') ? 'musl' : 'glibc');
  const prebuild = `prebuilds/${platform}-${arch}/clpr${platform === 'linux' ? `.${libc}` : ''}.node`;
  return ['build/Release/clpr.node', 'build/Debug/clpr.node', prebuild]
    .map((path) => join(root, path))
    .find(existsSync);
}
