// Builds a line of shell from the user's code and the inputs, so that no input becomes code.
// Quotes around a value protect it only outside other quotes, so this follows where the code has got to.

import { ClprError } from '../../errors/clpr-error.js';
import { toText } from './bytes.js';
import { isPlain, quote } from './quote.js';

/** A string is the user's code. A `bare` value is one that GNU parallel would not quote. */
export type Piece = string | { value: string; bare: boolean };

/** At worst, these split into several words. */
const HARMLESS = /^[\w ./+,:=@%\x80-\xff-]*$/;

/** What opens a stretch of code with rules of its own, and what closes it. */
const CLOSERS: Record<string, string> = {
  "'": "'",
  "$'": "'",
  '"': '"',
  '`': '`',
  '(': ')',
  '$(': ')',
  '((': '))',
  '$((': '))',
  '$[': ']',
  '${': '}',
  '#': '\n',
};
const OPENER = /\$?\(\(|\$[({[']|['"`(]|(?<=^|[\s;&|(])#/y;
const OPENER_IN_QUOTES = /\$\(\(|\$[({[]|`/y;
/** Inside these, the shell expands a value even if it is quoted. */
const EXPANDING = ['((', '$((', '$[', '${', "$'"];

/** Returns what is open at the end of the code, outermost first, or nothing if that cannot be told. */
function openAtEnd(code: string): string[] | undefined {
  const open: string[] = [];
  for (let at = 0; at < code.length; at++) {
    const inner = open.at(-1) ?? '';
    if (inner !== '' && code.startsWith(CLOSERS[inner], at)) {
      at += CLOSERS[inner].length - 1;
      open.pop();
    } else if (inner === "'" || inner === '#') continue;
    else if (code[at] === '\\') {
      if (++at === code.length) return undefined;
    } else if (inner !== "$'") {
      const opener = inner === '"' ? OPENER_IN_QUOTES : OPENER;
      opener.lastIndex = at;
      const [found] = opener.exec(code) ?? [];
      if (found) at += found.length - 1;
      if (found) open.push(found);
      else if (code[at] === '$' && at === code.length - 1) return undefined;
    }
  }
  // A here-document has no closer to look for, and the patterns of a `case` close what they did not open.
  return /(?<!<)<<(?!<).*\n|\$\(.*\bcase\s/s.test(code) ? undefined : open;
}

function protect(value: string, code: string): string {
  const open = openAtEnd(code);
  if (!open || open.some((opener) => EXPANDING.includes(opener))) {
    throw new ClprError(
      'CLPR_BAD_DATA',
      `The input "${toText(value)}" could become shell code where its placeholder stands. ` +
        'Put it in a variable first, as in: v={}; echo "$v"',
    );
  }
  let text = quote(value);
  if (open.at(-1) === '"') text = text.replace(/["$\\`]/g, '\\$&');
  else if (open.at(-1) === '#') text = text.replaceAll('\n', ' ');
  // Quotes that hold several words may be code for another shell, as in sh -c 'wc {}'. So the value stays quoted there.
  else if (open.at(-1) === "'")
    text = (/'[\w./+,:=@%*-]*$/.test(code) ? value : text).replaceAll("'", `'"'"'`);
  for (const opener of open) if (opener === '`') text = text.replace(/[$\\`]/g, '\\$&');
  return text;
}

/** Throws CLPR_BAD_DATA if a value cannot be made safe. */
export function joinLine(pieces: readonly Piece[]): string {
  let line = '';
  // The line with a letter for each value, which leaves the same things open.
  let code = '';
  let intricate = false;
  for (const piece of pieces) {
    if (typeof piece === 'string') {
      intricate ||= /['"`$\\#(<]/.test(piece);
      line += piece;
      code += piece;
      continue;
    }
    const { value, bare } = piece;
    if (isPlain(value)) line += value;
    else if (HARMLESS.test(value)) line += bare ? value : quote(value);
    else line += intricate ? protect(value, code) : quote(value);
    code += 'v';
  }
  return line;
}
