// Programs that the test needs, from npm. Each is fetched once, into out/.

import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { root, succeed } from './shell.mjs';

/** Installs `spec` into out/`place` unless it is there, and returns that node_modules folder. */
export function fetchOnce(place, spec, ...flags) {
  const folder = join(root, 'out', place);
  if (!existsSync(folder)) {
    const partial = `${folder}.partial`;
    rmSync(partial, { recursive: true, force: true });
    mkdirSync(partial, { recursive: true });
    succeed(['npm', 'install', '--prefix', partial, ...flags, spec]);
    renameSync(partial, folder);
  }
  return join(folder, 'node_modules');
}

/** The path of a package's command. Some of these packages put their binary in place by an install script. */
export function fetchCommand(spec, command) {
  const place = `tools/${process.platform}-${process.arch}-${spec.replaceAll('/', '-')}`;
  return join(fetchOnce(place, spec), '.bin', command);
}
