import { invalid } from '../../../errors/check.js';
import { show } from '../../../errors/clpr-error.js';
import type { Stage } from '../stage.js';

/** Where a decoder sends its text. What it reports belongs to the line that the text has reached. */
export interface TextSink {
  write(text: string): void;
  notice(message: string): void;
  fail(message: string): never;
}

export const NAME_THE_ENCODING = "Name the file's encoding with --encoding, or save it as UTF-8.";

export function iconv(): typeof import('iconv-lite') {
  return require('iconv-lite');
}

/** Gives one spelling for each of the encodings that are decoded here, and refuses unknown names. */
export function checkEncoding(name: string | undefined): string | undefined {
  if (name === undefined) return undefined;
  const plain = name.toLowerCase().replace(/[-_ ]/g, '');
  if (/^utf(8|16|16le|16be)$/.test(plain)) return plain;
  if (!/^(hex|base64)$/.test(plain) && iconv().encodingExists(name)) return name;
  throw invalid(
    `--encoding must name a text encoding, such as utf-8, utf-16le, windows-1251 or shift_jis, but got ${show(name)}.`,
  );
}

export function decoderFor(encoding: string, sink: TextSink): Stage<Buffer> {
  if (encoding.startsWith('utf16')) return utf16(encoding === 'utf16be', sink);
  const decoder = iconv().getDecoder(encoding, { stripBOM: false });
  // The library puts U+FFFD in place of bytes that it cannot read.
  const write = (text: string): void => writeUpTo(/\ufffd/, text, encoding, sink);
  return { push: (bytes) => write(decoder.write(bytes)), end: () => write(decoder.end() ?? '') };
}

function utf16(bigEndian: boolean, sink: TextSink): Stage<Buffer> {
  let rest = Buffer.alloc(0);
  return {
    push(chunk: Buffer): void {
      const bytes = Buffer.concat([rest, chunk]);
      let end = bytes.length & ~1;
      // The first half of a surrogate pair waits for the second.
      if (end > 0 && (bytes[end - (bigEndian ? 2 : 1)] & 0xfc) === 0xd8) end -= 2;
      rest = bytes.subarray(end);
      const whole = bytes.subarray(0, end);
      writeUpTo(/\p{Cs}/u, (bigEndian ? whole.swap16() : whole).toString('utf16le'), 'UTF-16', sink);
    },
    end(): void {
      if (rest.length > 0)
        sink.fail('the UTF-16 text ends inside a character. Check that the file is whole.');
    },
  };
}

function writeUpTo(fault: RegExp, text: string, encoding: string, sink: TextSink): void {
  const at = text.search(fault);
  sink.write(at < 0 ? text : text.slice(0, at));
  if (at >= 0) sink.fail(`the text is not valid ${encoding}. ${NAME_THE_ENCODING}`);
}
