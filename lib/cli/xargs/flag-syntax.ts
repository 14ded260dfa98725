// GNU's syntax for flags: clusters, attached values, and any unambiguous start of a long name.

import { invalid } from '../../errors/check.js';
import { XargsError } from './status.js';

export interface Flag {
  short?: string;
  long?: string;
  /** An optional value must be attached, as in `-l2` or `--max-lines=2`. */
  value?: 'required' | 'optional';
  /** `name` is how the flag was spelled, for messages. */
  apply(value: string | undefined, name: string): void;
}

/** Arguments have one character for each byte. Returns one as it was typed, for a message or a path. */
export function asText(word: string): string {
  return Buffer.from(word, 'latin1').toString();
}

function unsupported(name: string): Error {
  return invalid(`clpr xargs does not support ${asText(name)}. "clpr xargs --help" lists its flags.`);
}

function findLong(flags: readonly Flag[], name: string): Flag {
  const matches = flags.filter(({ long }) => long?.startsWith(name));
  if (matches.length === 0) throw unsupported(`--${name}`);
  if (matches.length === 1) return matches[0];
  throw new XargsError(`--${name} could be any of ${matches.map(({ long }) => `--${long}`).join(', ')}.`);
}

/** Applies the flags in order, and returns the words from the first that is no flag. */
export function applyFlags(args: readonly string[], flags: readonly Flag[]): string[] {
  const words = [...args];
  const apply = (flag: Flag, name: string, attached: string | undefined): void => {
    const value = flag.value === 'required' ? (attached ?? words.shift()) : attached;
    if (flag.value === 'required' && value === undefined) throw new XargsError(`${name} needs a value.`);
    if (!flag.value && value !== undefined) throw new XargsError(`${name} takes no value.`);
    flag.apply(value, name);
  };
  while (words[0]?.startsWith('-') && words[0] !== '-') {
    const word = words.shift() as string;
    if (word === '--') break;
    const [, long, attached] = /^--([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
    if (long !== undefined) {
      const flag = findLong(flags, long);
      apply(flag, `--${flag.long}`, attached);
      continue;
    }
    for (let at = 1; at < word.length; at++) {
      const flag = flags.find(({ short }) => short === word[at]);
      if (!flag) throw unsupported(`-${word[at]}`);
      apply(flag, `-${word[at]}`, (flag.value && word.slice(at + 1)) || undefined);
      if (flag.value) break;
    }
  }
  return words;
}
