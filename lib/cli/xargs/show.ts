// Prints a command for -t and -p, quoted as GNU xargs quotes it, so that it can be pasted into a shell.

import { writeSync } from 'node:fs';
import { errors } from '../messages.js';

const NAMED: Record<number, string> = { 7: 'a', 8: 'b', 9: 't', 10: 'n', 11: 'v', 12: 'f', 13: 'r' };
/** One UTF-8 character of several bytes, or else one byte. */
const CHARACTER = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|./gs;
const SHELL_SYNTAX = /[ !"$&'()*;<=>?[\\^`|]|^[#~]|^[{}]$|^$/;
const SAFE_IN_DOUBLE_QUOTES = /^[#~]?[\w %'+,./:@\]\x80-\xff-]*$/;

function isPrintable(character: string): boolean {
  if (character.length === 1) return character >= ' ' && character <= '~';
  const { LC_ALL, LC_CTYPE, LANG } = process.env;
  const text = Buffer.from(character, 'latin1').toString();
  return /utf-?8/i.test(LC_ALL || LC_CTYPE || LANG || '') && !/[\p{Cc}\p{Cn}\u2028\u2029\ufffd]/u.test(text);
}

function escapeBytes(character: string): string {
  const codes = [...Buffer.from(character, 'latin1')];
  return codes.map((code) => `\\${NAMED[code] ?? code.toString(8).padStart(3, '0')}`).join('');
}

function quote(word: string): string {
  const characters = word.match(CHARACTER) ?? [];
  if (characters.every(isPrintable)) {
    if (!SHELL_SYNTAX.test(word)) return word;
    if (word.includes("'") && SAFE_IN_DOUBLE_QUOTES.test(word)) return `"${word}"`;
  }
  let quoted = "'";
  let inEscapes = false;
  for (const character of characters) {
    const printable = isPrintable(character);
    if (!printable) quoted += (inEscapes ? '' : "'$'") + escapeBytes(character);
    else if (character === "'") quoted += "'\\''";
    else quoted += (inEscapes ? "''" : '') + character;
    inEscapes = !printable;
  }
  return `${quoted}'`;
}

export function showCommand(argv: Buffer, ending: string): void {
  const words = argv.toString('latin1', 0, argv.length - 1).split('\0');
  const line = Buffer.from(words.map(quote).join(' ') + ending, 'latin1');
  let written = 0;
  try {
    // Past Node's stream, which may write after the command does, and makes a pipe that they share non-blocking.
    while (!errors.busy && written < line.length) written += writeSync(2, line, written);
  } catch {
    // The stream waits for a full pipe, and deals with a broken one.
  }
  if (written < line.length) errors.write(line.subarray(written));
}
