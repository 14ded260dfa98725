// A pool's module, in the parent, which finds its file and never imports it.

import { existsSync } from 'node:fs';
import { bundle } from '../bundle/embedded.js';
import { invalid } from '../errors/check.js';
import { type PathLike, resolvePath } from '../paths/path.js';
import { locate } from './entry.js';
import { mark, type PoolModule } from './mark.js';

/** `clpr build` adds this and a number to the name of a module that it has put in the program. */
export const BUILT_MODULE = '.clpr-module-';

/** Returns the real path. TypeScript has its users write `.js` for a file that ends in `.ts`. */
export function findModule(path: string): string | undefined {
  const typed = [path.replace(/\.([cm]?)js$/, '.$1ts'), path.replace(/\.jsx?$/, '.tsx'), `${path}.ts`];
  return locate([path, ...typed].find(existsSync) ?? path);
}

export function resolveModule(given: PathLike): Pick<PoolModule, 'path' | 'built' | 'library'> {
  const wanted = resolvePath(given);
  const [name, built] = wanted.split(BUILT_MODULE);
  const library = bundle?.workers ? bundle.filename : mark?.module?.library;
  if (bundle && built) return { path: name, built: Number(built), library };
  if (bundle) {
    throw invalid(
      `The module ${wanted} is not in this built program. clpr build finds a module only where it is named as in ` +
        "newPool(new URL('./tasks.js', import.meta.url)).",
    );
  }
  const path = findModule(wanted);
  if (path) return { path };
  throw invalid(
    `The module given to newPool() must be a file that exists, but got ${wanted}. ` +
      "Name it from the calling file, as in new URL('./tasks.js', import.meta.url). " +
      'If a bundler made that file, have it build the module as a second entry point beside it.',
  );
}
