// A journal is one line of JSON and then records, in little-endian 32-bit words: see docs/formats.md.
//
//   value's size, key (4 words), value's CRC, CRC of those six words, value
//
// The header has a checksum of its own, so that a damaged size is never taken for a torn end.

import { copyWords, type Payload } from '../../codec/block.js';
import { checksum } from '../../codec/checksum.js';

export const FORMAT = 1;
export const FIRST_LINE = `{"clpr":"journal","format":${FORMAT}}  \n`;
export const KEY_WORDS = 4;
export const HEADER_WORDS = 7;
export const KEY_AT = 1;
export const VALUE_CRC_AT = 5;
export const HEADER_CRC_AT = 6;
/** The most bytes to read or write in one call. */
export const LARGEST_CALL = 2 ** 30;

export function keyWord(key: string, index: number): number {
  const at = index * 4;
  return (
    key.charCodeAt(at) |
    (key.charCodeAt(at + 1) << 8) |
    (key.charCodeAt(at + 2) << 16) |
    (key.charCodeAt(at + 3) << 24)
  );
}

export function putRecord(words: Int32Array, at: number, key: string, { block, start, end }: Payload): void {
  words[at] = end - start;
  for (let i = 0; i < KEY_WORDS; i++) words[at + KEY_AT + i] = keyWord(key, i);
  words[at + VALUE_CRC_AT] = checksum(block.words, start, end);
  words[at + HEADER_CRC_AT] = checksum(words, at, at + HEADER_CRC_AT);
  copyWords(block.words, start, end, words, at + HEADER_WORDS);
}
