import { basename, dirname } from 'node:path';
import { invalid } from '../errors/check.js';

export type Word = string | Buffer;

const PLACEHOLDER = /\{(?:|\.|\/|\/\/|\/\.|#)\}/g;
const SHELL = /^(a|ba|da|k|mk|z|fi|c|tc)?sh$/;
const INERT = /^[\w@%+=:,./\u0080-\uffff-]*$/;

const withoutExtension = (path: string): string => path.replace(/\.[^/.]*$/, '');
const lastPart = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

const PARTS: Record<string, (name: string) => string> = {
  '{}': (name) => name,
  '{.}': withoutExtension,
  '{/}': lastPart,
  '{//}': dirname,
  '{/.}': (name) => withoutExtension(lastPart(name)),
};

const hasPlaceholder = (word: string): boolean => word.search(PLACEHOLDER) >= 0;

/** Returns what looks like GNU parallel's syntax, which `clpr each` takes as plain text. */
export function foreignSyntax(words: string[]): string | undefined {
  const found = words.map((word) => /^:{3,4}\+?$|\{(%|-?\d+(\.|\/|\/\/|\/\.)?|=.*=)\}/.exec(word));
  // In a regular expression, a{2} is a count.
  return found.find(
    (match) =>
      match && !(/^\{\d+\}$/.test(match[0]) && /[\w\])$]\\?$/.test(match.input.slice(0, match.index))),
  )?.[0];
}

/** The command of `clpr each`, with GNU parallel's placeholders. */
export class Template {
  private readonly words: string[];
  /** A name would land inside the text of `sh -c`. A lone `{}` there asks to run each line, and may. */
  private readonly feedsShell: boolean;

  constructor(words: string[]) {
    this.words = words.some(hasPlaceholder) ? words : [...words, '{}'];
    const shell = words.findIndex((word) => SHELL.test(basename(word)));
    const flag = words.findIndex((word, at) => shell >= 0 && at > shell && /^-[a-z]*c[a-z]*$/.test(word));
    const isOption = (at: number): boolean =>
      /^[-+][\w-]*$/.test(words[at]) || /^[-+]\w*[oO]$/.test(words[at - 1]);
    const script = words.find((_, at) => flag >= 0 && at > flag && !isOption(at)) ?? '';
    this.feedsShell = script !== '{}' && hasPlaceholder(script.replaceAll('{#}', ''));
  }

  fill(name: Word, number: number): Word[] {
    // Latin-1 carries any bytes through string functions unchanged.
    const text = typeof name === 'string' ? name : name.toString('latin1');
    if (this.feedsShell && !INERT.test(text)) {
      throw invalid(`The shell would read this name as code. Pass it as an argument: sh -c '... "$1"' sh {}`);
    }
    // In one pass, so that braces in a name are never taken for placeholders.
    const fill = (word: string): string =>
      word.replace(PLACEHOLDER, (mark) => PARTS[mark]?.(text) ?? String(number));
    if (typeof name === 'string') return this.words.map(fill);
    return this.words.map((word) => Buffer.from(fill(Buffer.from(word).toString('latin1')), 'latin1'));
  }
}

/** As it would be typed in a shell. */
export function quoted(words: Word[]): Buffer {
  const quote = (word: Word): string => {
    const text = Buffer.from(word).toString('latin1');
    return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
  };
  return Buffer.from(`${words.map(quote).join(' ')}\n`, 'latin1');
}
