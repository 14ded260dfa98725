import { dirname, join } from 'node:path';
import { type PathLike, resolvePath } from '../paths/path.js';
import { DEFAULT_PATH } from '../process/environment.js';

/** Returns the PATH with `node_modules/.bin` of the folder and of each of its ancestors in front, nearest first. */
export function withLocalPrograms(path: string | undefined, cwd: PathLike): string {
  const folders: string[] = [];
  for (let folder = resolvePath(cwd); ; folder = dirname(folder)) {
    // PATH has no way to quote a colon, and the part after one would be a relative folder.
    if (!folder.includes(':')) folders.push(join(folder, 'node_modules/.bin'));
    if (folder === '/') break;
  }
  // An empty entry would mean the working directory.
  return [...folders, path ?? DEFAULT_PATH].filter(Boolean).join(':');
}
