import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { checkOptions, isText, type Rules, rule } from '../errors/check.js';
import { aPath, type PathLike, toPath } from '../paths/path.js';
import { atExit } from '../process/at-exit.js';
import { guardedAddon } from '../process/guardian.js';
import { fileError } from './file-error.js';

/** The options of `tempDir`. */
export interface TempDirOptions {
  /**
   * The start of the folder's name. It may not hold a `/`.
   * @default 'clpr-'
   * @example await tempDir({ prefix: 'unpack-' });
   */
  prefix?: string;
  /**
   * The folder to make it in, which must exist.
   * @default os.tmpdir()
   * @example await tempDir({ parent: '/var/tmp' });
   */
  parent?: PathLike;
}

/** A private folder. It is removed, with all that it holds, when it is disposed or this process ends. */
export interface TempDir extends AsyncDisposable, Disposable {
  /** The folder's absolute path, with no links in it. */
  readonly path: string;
  /**
   * Removes the folder now. Links inside it are removed, and never followed. A second call does nothing.
   * @example
   * const dir = await tempDir();
   * await dir.remove();
   */
  remove(): Promise<void>;
}

const rules: Rules<TempDirOptions> = {
  prefix: rule('a string with no "/"', (value) => isText(value) && !value.includes('/')),
  parent: aPath,
};

const REMOVAL = { recursive: true, force: true, maxRetries: 2 };

/** Removes the path when this process ends, however it does. Returns a function that cancels that. */
export function removeAtEnd(path: string): () => void {
  guardedAddon().guardPath(path);
  const forgetExit = atExit(() => rmSync(path, REMOVAL));
  return () => {
    forgetExit();
    guardedAddon().unguardPath(path);
  };
}

export function tempDirSync(options?: TempDirOptions): TempDir {
  const { prefix = 'clpr-', parent: given } = checkOptions('tempDir()', options, rules);
  const parent = given === undefined ? process.getBuiltinModule('node:os').tmpdir() : toPath(given);
  let path: string | undefined;
  let unregister: (() => void) | undefined;
  try {
    path = mkdtempSync(`${join(realpathSync.native(parent), '/')}${prefix}`);
    unregister = removeAtEnd(path);
  } catch (error) {
    if (path) rmSync(path, REMOVAL);
    throw fileError('make a temporary folder in', parent, error);
  }
  const forget = (): void => {
    unregister?.();
    unregister = undefined;
  };
  const remove = async (): Promise<void> => {
    if (unregister) await process.getBuiltinModule('node:fs/promises').rm(path, REMOVAL);
    forget();
  };
  const removeNow = (): void => {
    if (unregister) rmSync(path, REMOVAL);
    forget();
  };
  return { path, remove, [Symbol.asyncDispose]: remove, [Symbol.dispose]: removeNow };
}

/**
 * Makes a folder with mode 0700, and returns it. The folder is removed when it is disposed, or when this
 * process ends in any way, SIGKILL included.
 * @example
 * await using dir = await tempDir();
 * await exec(['tar', '-xf', 'data.tar', '-C', dir.path]);
 */
export async function tempDir(options?: TempDirOptions): Promise<TempDir> {
  return tempDirSync(options);
}
