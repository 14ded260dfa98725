import { isText, type Rule, rule } from '../errors/check.js';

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

/** Not path.resolve, which takes `link/..` for the link's folder where the kernel takes the target's. */
export function absolute(given: PathLike): string {
  const path = toPath(given);
  return path[0] === '/' ? path : `${process.cwd().replace(/\/$/, '')}/${path}`;
}
