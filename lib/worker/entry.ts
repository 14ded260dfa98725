import { existsSync, realpathSync, statSync } from 'node:fs';
import { builtProgram } from '../bundle/embedded.js';
import { invalid } from '../errors/check.js';
import { type PathLike, resolvePath, workingDirectory } from '../paths/path.js';
import { mark } from './mark.js';

// Read now: programs and argument parsers change process.argv later.
let script: string | undefined = mark?.module?.path ?? process.argv[1];
export const scriptArguments: string[] = process.argv.slice(2);

/** Where this process was as clpr loaded, which stands for where it started. */
export const startDirectory: string | undefined = workingDirectory();

/** The real path of what `require(request)` would load in that file, or in that folder if it ends in a slash. */
export function resolveFrom(place: string, request: string): string | undefined {
  try {
    return realpathSync.native(process.getBuiltinModule('node:module').createRequire(place).resolve(request));
  } catch {
    return undefined;
  }
}

export function importFile(path: string): Promise<Record<string, unknown>> {
  const ownUrl = process.getBuiltinModule('node:url').pathToFileURL(path).href;
  // See load.ts.
  const { importUrl } = (typeof require === 'function' ? require : {}) as { importUrl?: typeof importFile };
  return importUrl ? importUrl(ownUrl) : import(ownUrl);
}

/** Node allows a main script without its extension, and follows links to it. */
export function locate(path: string): string | undefined {
  // Loading node:module costs milliseconds.
  return existsSync(path) && statSync(path).isFile() ? realpathSync.native(path) : resolveFrom(path, path);
}

let located: string | undefined;

/** In a worker of `newPool`, its module. Nothing under `node -e`, in the REPL, or for a script on stdin. */
export function mainScript(): string | undefined {
  if (builtProgram) return builtProgram.filename;
  const evaluates = process.execArgv.some((flag) => /^(-e|-p|-pe|--eval|--print)(=|$)/.test(flag));
  if (script && script !== '-' && !evaluates) located ??= locate(resolvePath(script));
  return located;
}

/** Makes this process look as if it had been started as `node path`. */
export function standInFor(path: string): void {
  script = path;
  located = undefined;
  scriptArguments.length = 0;
  process.argv.splice(1, Number.POSITIVE_INFINITY, path);
}

export function resolveEntry(entry: PathLike): string {
  const path = resolvePath(entry);
  const found = locate(path);
  if (builtProgram && found !== builtProgram.filename && (!found || builtProgram.format === 'exe')) {
    throw invalid(
      `Option "entry" names ${path}, but a built program has only itself to run. ` +
        'Import that module, and let it pass its own import.meta.url.',
    );
  }
  if (found) return found;
  throw invalid(
    `Option "entry" must be a module that exists, but got ${path}. Try import.meta.url or __filename.`,
  );
}
