// A module given to newPool is named by a URL and imported by nobody, so the bundler has to be told of it.

import { basename, dirname, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { invalid } from '../errors/check.js';
import { BUILT_MODULE, findModule } from '../worker/pool-module.js';

export const MODULE = 'clpr-module:';

// As esbuild prints them, with no types and with plain quotes.
const NAMED_FILE =
  /new URL\(\s*["`]([^"`$\n]+)["`],\s*import\.meta\.url\s*\)|require\.resolve\(["`](\.[^"`$\n]+)["`]\)|(?:import\.meta\.(?:url|filename)|__filename)(?=[,)])/g;
const CALL = String.raw`\bnewPool\d*\)?\(\s*(?:\w*\.?fileURLToPath\(\s*)?`;

/** Whether what follows `before` goes to newPool, at once or by way of a variable. */
function isForPool(before: string, code: string): boolean {
  const variable = /([\w$]+) = (?:\w*\.?fileURLToPath\()?$/.exec(before)?.[1].replaceAll('$', '\\$');
  return (
    new RegExp(`${CALL}$`).test(before) || (!!variable && new RegExp(`${CALL}${variable}\\b`).test(code))
  );
}

/** Adds the modules that this file gives to newPool to `modules`, and returns its code with their numbers in their URLs. */
export function markPoolModules(code: string, file: string, modules: string[]): string {
  return code.replace(
    NAMED_FILE,
    (whole: string, url: string | undefined, required: string | undefined, at: number) => {
      const before = code.slice(Math.max(at - 200, 0), at);
      if (!isForPool(before, code)) return whole;
      const name: string = JSON.parse(`"${url ?? required ?? `./${basename(file)}`}"`);
      const wanted = url ? fileURLToPath(new URL(name, pathToFileURL(file))) : resolve(dirname(file), name);
      const path = findModule(wanted);
      if (!path)
        throw invalid(`${file} gives newPool() the module ${wanted}, which does not exist. Check the path.`);
      if (!modules.includes(path)) modules.push(path);
      // In the name and not in a fragment, which a conversion to a path would drop.
      const marked = `new URL(${JSON.stringify(`${name}${BUILT_MODULE}${modules.indexOf(path)}`)}, import.meta.url)`;
      return url ? marked : `${marked}.href`;
    },
  );
}

/** The first lines of a program with such modules. Their workers load one of them, and none of the program. */
export function dispatchCode(modules: string[], pieces: string[]): string {
  const loaders = modules.map((_, index) => `() => import('${MODULE}${index}')`);
  return `__clprBundle.modules = [${loaders.join(', ')}];
if (JSON.parse(process.env.CLPR_WORKER || '{}').module) await import('clpr');
else {${pieces.map((piece) => ` await import('${piece}');`).join('')} }`;
}
