import { isAscii, isUtf8 } from 'node:buffer';
import type { Stage } from '../stage.js';
import { iconv, NAME_THE_ENCODING, type TextSink } from './decoders.js';
import { looksWestern } from './western.js';

const LONGEST_WORD = 1024;
const MIXED = 'Save the whole file in one encoding, or name it with --encoding.';

/** Decodes UTF-8. Unless `declared`, text that has been all ASCII so far may turn out to be Windows-1252. */
export function utf8(declared: boolean, sink: TextSink): Stage<Buffer> {
  let found: 'ascii' | 'utf8' | 'western' = 'ascii';
  let rest = Buffer.alloc(0);

  function decode(bytes: Buffer): void {
    if (isAscii(bytes)) {
      sink.write(bytes.toString('latin1'));
    } else if (found !== 'western' && isUtf8(bytes)) {
      found = 'utf8';
      sink.write(bytes.toString());
    } else {
      decodeByWord(bytes);
    }
  }

  function decodeByWord(bytes: Buffer): void {
    const raw = bytes.toString('latin1');
    const western = iconv().decode(bytes, 'windows-1252');
    let written = 0;
    const writeTo = (end: number): void => {
      sink.write(found === 'western' ? western.slice(written, end) : bytes.toString('utf8', written, end));
      written = end;
    };
    for (const { 0: word, index } of raw.matchAll(/(?<![A-Za-z])[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*/g)) {
      const end = index + word.length;
      const valid = isUtf8(bytes.subarray(index, end));
      if (valid && found !== 'western') {
        found = 'utf8';
        continue;
      }
      const fault = faultOf(word, western.slice(index, end), valid);
      if (fault === undefined && found === 'western') continue;
      writeTo(index);
      if (fault !== undefined) sink.fail(fault);
      found = 'western';
      sink.notice(
        `the text is not UTF-8, so it is read as Windows-1252 ("${western.slice(index, end).slice(0, 40)}"). If that is wrong, use --encoding.`,
      );
    }
    writeTo(bytes.length);
  }

  function faultOf(raw: string, western: string, valid: boolean): string | undefined {
    if (valid) return `the text is UTF-8 here, but Windows-1252 came before. ${MIXED}`;
    if (!declared && found !== 'utf8' && looksWestern(western)) return undefined;
    const shown = raw.slice(0, 20).replace(/[\x80-\xff]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16)}`);
    if (found === 'utf8') return `"${shown}" is not valid UTF-8, but UTF-8 text came before. ${MIXED}`;
    return `"${shown}" is not valid UTF-8${declared ? '' : ', and does not look like Windows-1252'}. ${NAME_THE_ENCODING}`;
  }

  return {
    push(chunk: Buffer): void {
      const bytes = Buffer.concat([rest, chunk]);
      const end = lastBreak(bytes);
      rest = bytes.subarray(end);
      decode(bytes.subarray(0, end));
    },
    end: () => decode(rest),
  };
}

// Words are classified whole, so that the result does not depend on where a chunk ends.
function lastBreak(bytes: Buffer): number {
  for (let end = bytes.length; end > bytes.length - LONGEST_WORD; end--) {
    if (end === 0 || !isWordByte(bytes[end - 1])) return end;
  }
  let end = bytes.length - 1;
  while (end > bytes.length - 4 && (bytes[end] & 0xc0) === 0x80) end--;
  return end;
}

function isWordByte(byte: number): boolean {
  return byte >= 0x80 || ((byte | 0x20) >= 0x61 && (byte | 0x20) <= 0x7a);
}
