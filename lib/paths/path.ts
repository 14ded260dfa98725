import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { isText, type Rule, rule } from '../errors/check.js';
import { ClprError, codeOf } from '../errors/clpr-error.js';

/** A path, or a `file:` URL as an object or a string. */
export type PathLike = string | URL;

export const aPath: Rule = rule(
  'a path or a file: URL',
  (value) => (isText(value) && value !== '') || (value instanceof URL && value.protocol === 'file:'),
);

export function toPath(path: PathLike): string {
  if (typeof path === 'string' && !path.startsWith('file://')) return path;
  return process.getBuiltinModule('node:url').fileURLToPath(path);
}

/** Nothing if it has been deleted. */
export function workingDirectory(): string | undefined {
  try {
    const path = process.cwd();
    return existsSync(path) ? path : undefined;
  } catch {
    return undefined;
  }
}

export const DELETED_DIRECTORY =
  'the working directory of this process has been deleted. Change to one that exists.';

/** Not path.resolve, which takes `link/..` for the link's folder where the kernel takes the target's. */
export function absolute(given: PathLike): string {
  const path = toPath(given);
  if (path[0] === '/') return path;
  try {
    return `${process.cwd().replace(/\/$/, '')}/${path}`;
  } catch (cause) {
    if (codeOf(cause) !== 'ENOENT') throw cause;
    const message = `Could not use the path ${JSON.stringify(path)}: ${DELETED_DIRECTORY}`;
    throw new ClprError('CLPR_INVALID_ARGUMENT', message, { cause });
  }
}

/** As path.resolve, but it also takes a URL, and says so if the working directory has been deleted. */
export function resolvePath(given: PathLike): string {
  return resolve(absolute(given));
}
