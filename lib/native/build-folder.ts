// Where a source build goes: into the package, or into the user's cache if the package is read-only.

import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { existingCacheFolders, withCacheFolder } from '../paths/cache-folder.js';

export const addonIn = (folder: string): string => join(folder, 'clpr.node');

/** Every copy of clpr shares the cache, so the name covers all that decides whether a build fits. */
function cacheName(root: string): string {
  const sources = (readdirSync(join(root, 'native'), { recursive: true }) as string[])
    .filter((name) => /\.(cc|h)$/.test(name))
    .map((name) => `native/${name}`);
  const hash = process.getBuiltinModule('node:crypto').createHash('sha256');
  for (const name of ['dist/binding.gyp', ...sources.sort()])
    hash.update(`${name}\0`).update(readFileSync(join(root, name)));
  const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const libc = existsSync('/etc/alpine-release') ? '-musl' : '';
  return `${version}-${process.platform}-${process.arch}${libc}-${hash.digest('hex').slice(0, 16)}`;
}

/** Creates the folder. Throws if it cannot be written, or is on a noexec mount. */
function prepare(folder: string, mode: number): string {
  mkdirSync(folder, { recursive: true, mode });
  const probe = join(folder, `probe-${Math.random().toString(36).slice(2)}`);
  writeFileSync(probe, '', { mode: 0o700, flag: 'wx' });
  try {
    accessSync(probe, constants.X_OK);
  } finally {
    rmSync(probe);
  }
  return folder;
}

/** The addons that earlier builds of these sources left in the cache. */
export function cachedAddons(root: string): string[] {
  const name = cacheName(root);
  return existingCacheFolders()
    .map((cache) => addonIn(join(cache, name)))
    .filter((path) => existsSync(path));
}

/** A build here is found before any prebuild. Throws if the package is read-only. */
export function packageBuildFolder(root: string): string {
  return prepare(join(root, 'build/Release'), 0o777);
}

export function writableBuildFolder(root: string): string {
  try {
    return packageBuildFolder(root);
  } catch {
    const name = cacheName(root);
    return withCacheFolder((cache) => prepare(join(cache, name), 0o700));
  }
}
