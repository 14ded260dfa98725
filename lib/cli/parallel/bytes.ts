// Every string in this folder holds one byte in each character (Latin-1), so that any file name survives.

import { invalid } from '../../errors/check.js';

export function toBuffer(bytes: string): Buffer {
  return Buffer.from(bytes, 'latin1');
}

/** For a message, or for an API that takes UTF-8. */
export function toText(bytes: string): string {
  return toBuffer(bytes).toString();
}

export function fromText(text: string): string {
  return Buffer.from(text).toString('latin1');
}

const ESCAPES: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

/** Reads escapes such as \n, \012 and \x0a. */
export function readEscapes(text: string): string {
  return text.replace(/\\(?:([0-7]{1,3})|x([\da-fA-F]{1,2})|([abfnrtv]))/g, (_, octal, hex, letter) =>
    letter ? ESCAPES[letter] : String.fromCharCode(Number.parseInt(octal ?? hex, octal ? 8 : 16) & 255),
  );
}

export function escapeRegExp(text: string): string {
  return text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
}

// JavaScript's \s also matches 0xa0, which is a part of many UTF-8 letters.
const CLASSES: Record<string, string> = {
  '\\s': ' \\t-\\r',
  '\\h': ' \\t',
  '[:space:]': ' \\t-\\r',
  '[:blank:]': ' \\t',
  '[:digit:]': '0-9',
  '[:lower:]': 'a-z',
  '[:upper:]': 'A-Z',
  '[:alpha:]': 'a-zA-Z',
  '[:alnum:]': 'a-zA-Z0-9',
  '[:punct:]': '!-/:-@\\[-`{-~',
};
const OUTSIDE_BRACKETS: Record<string, string> = {
  '.': '[^\\n]',
  '\\S': '[^ \\t-\\r]',
  '\\A': '^',
  '\\z': '$',
};

/** Compiles a pattern that was written for Perl. `flag` names where it came from. */
export function perlRegExp(flag: string, pattern: string, flags = ''): RegExp {
  const translated = pattern.replace(/\[\^?(?:\[:\w+:\]|\\.|[^\]\\])+\]|\\.|\./gs, (part) => {
    if (part[0] === '[') return part.replace(/\[:\w+:\]|\\./gs, (inner) => CLASSES[inner] ?? inner);
    return OUTSIDE_BRACKETS[part] ?? (part in CLASSES ? `[${CLASSES[part]}]` : part);
  });
  try {
    return new RegExp(translated, flags);
  } catch {
    throw invalid(
      `${flag} needs a regular expression that JavaScript can read, but got "${toText(pattern)}".`,
    );
  }
}
