// Where native code goes when it has no place beside the program.

import { mkdirSync, realpathSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { ClprError, messageOf } from '../errors/clpr-error.js';
import { whyNotPrivate, whyReplaceable } from './private-folder.js';

function candidates(): string[] {
  const { XDG_CACHE_HOME = '', HOME = '' } = process.env;
  const temporary = join(process.getBuiltinModule('node:os').tmpdir(), `clpr-${process.geteuid?.()}`);
  return [join(XDG_CACHE_HOME, 'clpr'), join(HOME, '.cache/clpr'), temporary].filter(isAbsolute);
}

/** Returns the real path, or throws if another user could change what is in it. */
function checkPrivate(candidate: string): string {
  const folder = realpathSync.native(candidate);
  const fault = whyNotPrivate(candidate) ?? whyNotPrivate(folder) ?? whyReplaceable(folder);
  if (fault) throw new Error(`it ${fault}`);
  return folder;
}

/** The private cache folders that exist already, best first. */
export function existingCacheFolders(): string[] {
  return candidates().flatMap((candidate) => {
    try {
      return [checkPrivate(candidate)];
    } catch {
      return [];
    }
  });
}

/** Calls `use` with each private cache folder in turn, until it returns rather than throws. */
export function withCacheFolder<Result>(use: (folder: string) => Result): Result {
  const faults: string[] = [];
  for (const candidate of candidates()) {
    try {
      mkdirSync(candidate, { recursive: true, mode: 0o700 });
      return use(checkPrivate(candidate));
    } catch (error) {
      faults.push(`${candidate}: ${messageOf(error)}`);
    }
  }
  throw new ClprError(
    'CLPR_START_FAILED',
    `This program found no private folder for its native code:\n${faults.join('\n')}\nSet XDG_CACHE_HOME to a folder that only you can write.`,
  );
}
