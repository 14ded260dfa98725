// The system loads native code only from files, so a built program writes its addons out on first use.

import { accessSync, constants, lstatSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ClprError } from '../errors/clpr-error.js';
import { withCacheFolder } from '../paths/cache-folder.js';
import type { Bundle } from './embedded.js';

function isOurCopy(path: string, content: Buffer): boolean {
  const info = lstatSync(path, { throwIfNoEntry: false });
  const ours = info?.isFile() && info.uid === process.geteuid?.() && (info.mode & 0o777) === 0o500;
  return Boolean(ours) && readFileSync(path).equals(content);
}

function place(path: string, content: Buffer): void {
  if (!isOurCopy(path, content)) {
    // Another first run may be doing the same. Either rename leaves the same whole file.
    const draft = `${path}.${process.pid}-${Math.random().toString(36).slice(2)}.tmp`;
    try {
      writeFileSync(draft, content, { mode: 0o500, flag: 'wx' });
      renameSync(draft, path);
    } finally {
      rmSync(draft, { force: true });
    }
  }
  // It fails on a noexec mount.
  accessSync(path, constants.X_OK);
}

/** Writes the files, given as name and hash, into one private folder. Gives the path of the first. */
function unpack(bundle: Bundle, files: [name: string, hash: string][]): string {
  const platform = `${process.platform}-${process.arch}`;
  if (platform !== bundle.platform) {
    throw new ClprError(
      'CLPR_START_FAILED',
      `${bundle.filename} was built for ${bundle.platform}. Build it again on ${platform}.`,
    );
  }
  return withCacheFolder((folder) => {
    for (const [name, hash] of files) place(join(folder, name), bundle.read(hash));
    return join(folder, files[0][0]);
  });
}

export function unpackOwnAddon(bundle: Bundle, { addon, guardian }: NonNullable<Bundle['own']>): string {
  const stem = `${addon}-${guardian}`;
  return unpack(bundle, [
    [`${stem}.node`, addon],
    [`${stem}.guardian`, guardian],
  ]);
}

/** Returns the path of the script that a library's pools run. */
export function unpackWorkers(bundle: Bundle, hash: string): string {
  return unpack(bundle, [[`${hash}.cjs`, hash]]);
}

/** The code that `clpr build` puts in place of an addon calls this. */
export function loadEmbeddedAddon(bundle: Bundle, name: string): unknown {
  const hash = bundle.addons.get(name) as string;
  const holder = { exports: {} };
  process.dlopen(holder, unpack(bundle, [[`${hash}.node`, hash]]));
  return holder.exports;
}
