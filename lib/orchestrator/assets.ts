import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { bundle } from '../bundle/embedded.js';
import { anEncoding, check, invalid } from '../errors/check.js';
import { fileError } from '../fs/file-error.js';
import { assetName } from '../paths/asset-name.js';
import { mainScript } from '../worker/entry.js';

/**
 * True in a program that was built with `--dev`. It is false in other builds, and in a script that is not
 * built.
 * @example if (isDevBuild) console.error('This is a development build.');
 */
export const isDevBuild: boolean = bundle?.dev ?? false;

function readEmbedded(name: string): Buffer | undefined {
  if (!bundle) return undefined;
  const hash = bundle.assets.get(name);
  if (hash) return bundle.read(hash);
  const known = [...bundle.assets.keys()].slice(0, 20).join(', ') || 'none';
  throw invalid(`This program has no asset "${name}" (it has: ${known}). Build it with --asset ${name}.`);
}

function readBesideScript(name: string): Buffer {
  const paths = [dirname(mainScript() ?? './none'), '.'].map((folder) => join(folder, name));
  const path = paths.find(existsSync) ?? paths[0];
  try {
    return readFileSync(path);
  } catch (error) {
    throw fileError('read the asset', path, error);
  }
}

/**
 * Returns the bytes of a file that `clpr build` embedded. In a script that is not built, it reads the file
 * beside the main script, or else in the working directory. It throws `CLPR_INVALID_ARGUMENT` if there is no
 * such asset.
 * @example const logo = readAsset('images/logo.png');
 */
export function readAsset(name: string): Buffer;
/**
 * Returns the text of a file that `clpr build` embedded.
 * @example const words = readAsset('words.txt', 'utf8').split('\n');
 */
export function readAsset(name: string, encoding: BufferEncoding): string;
export function readAsset(given: string, encoding?: BufferEncoding): Buffer | string {
  const name = assetName(given);
  if (encoding !== undefined) check('The encoding given to readAsset()', encoding, anEncoding);
  const content = readEmbedded(name) ?? readBesideScript(name);
  return encoding === undefined ? content : content.toString(encoding);
}
