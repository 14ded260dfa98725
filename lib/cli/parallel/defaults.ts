// The flags that come from the user's config file, from profiles and from $PARALLEL.

import { existsSync, readFileSync } from 'node:fs';
import { invalid } from '../../errors/check.js';
import { fileError } from '../../fs/file-error.js';
import { fromText, toText } from './bytes.js';
import { type Flags, readFlags } from './flags.js';
import { splitWords } from './quote.js';

function readProfile(path: string): string {
  try {
    return readFileSync(path, 'latin1').replace(/^\s*#.*$/gm, '');
  } catch (error) {
    throw fileError('read', path, error);
  }
}

function profilePaths(names: string[]): string[] {
  const { HOME, PARALLEL_HOME, XDG_CONFIG_HOME = `${HOME}/.config` } = process.env;
  const folders = [PARALLEL_HOME, `${XDG_CONFIG_HOME}/parallel`, `${HOME}/.parallel`].filter(Boolean);
  const find = (name: string): string | undefined =>
    folders.map((folder) => `${folder}/${name}`).find((path) => existsSync(path));
  if (names.length > 0) return names.map((name) => (/^\.?\//.test(name) ? name : (find(name) ?? name)));
  return ['/etc/parallel/config', find('config') ?? '', `${HOME}/.parallelrc`].filter((path) =>
    existsSync(path),
  );
}

/** Reads the command line, and puts the defaults before its flags so that it overrides them. */
export function readFlagsWithDefaults(args: readonly string[]): { flags: Flags; rest: string[] } {
  const given = readFlags(args);
  if (given.flags.some(([name]) => name === 'plain')) return given;
  const read = (origin: string, text: string): Flags => {
    const { flags, rest } = readFlags(splitWords(text));
    if (rest.length > 0) throw invalid(`${origin} may hold only flags, but has "${toText(rest[0])}".`);
    return flags;
  };
  const flags = [...read('$PARALLEL', fromText(process.env.PARALLEL ?? '')), ...given.flags];
  const profiles = flags.filter(([name]) => name === 'profile').map(([, value]) => toText(value));
  const stored = profilePaths(profiles).flatMap((path) => read(path, readProfile(path)));
  return { flags: [...stored, ...flags], rest: given.rest };
}
