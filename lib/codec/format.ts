// The layout of an encoded value, in little-endian 32-bit words. Journals, job folders and queues
// store it, so a number here never changes its meaning. docs/formats.md describes each tag.
//
//   plain:      Format.plain, value
//   with text:  Format.latin1 or utf16, value, text padded to a word, the text's byte length
//   V8:         Format.v8, byte length, bytes padded to a word
//
// A value starts with a word that holds a tag in its low 4 bits and a number in the other 28.
// With LIVE added to the first word, a value may use the tags from 12 up, and V8's bytes may be followed by the
// ids of shared buffers. Such a value is only ever sent: `storable` encodes it again.
// Short strings are joined into the one text, as a call to native code for each would cost the most.

export const Format = { plain: 1, latin1: 2, utf16: 3, v8: 4 } as const;

export const LIVE = 0x100;

export const Tag = {
  constant: 0,
  integer: 1,
  double: 2,
  text: 3,
  latin1: 4,
  utf16: 5,
  array: 6,
  shaped: 7,
  dictionary: 8,
  reference: 9,
  buffer: 10,
  date: 11,
  /** Laid out as a string. */
  arrayBuffer: 12,
  /** The number is its place in VIEW_NAMES. Then three items: its buffer, its offset and its length. */
  view: 13,
  /** Its id, as a double. */
  sharedBuffer: 14,
} as const;

export const CONSTANTS: readonly unknown[] = [undefined, null, false, true];
export const MAX_COUNT = 2 ** 27 - 1;
export const MAX_DEPTH = 200;

export const double: Float64Array = new Float64Array(1);
export const doubleWords: Int32Array = new Int32Array(double.buffer);

export function wordsFor(byteLength: number): number {
  return Math.ceil(byteLength / 4);
}
