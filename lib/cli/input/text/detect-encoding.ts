import { isUtf8 } from 'node:buffer';

export const HEAD_BYTES = 1024;

export interface Mark {
  encoding: string;
  bytes: Buffer;
}

// UTF-32LE comes before UTF-16LE, whose mark is the start of its own.
const MARKS: readonly Mark[] = Object.entries({
  utf8: 'efbbbf',
  utf32le: 'fffe0000',
  utf32be: '0000feff',
  utf16le: 'fffe',
  utf16be: 'feff',
}).map(([encoding, hex]) => ({ encoding, bytes: Buffer.from(hex, 'hex') }));

export function markOf(head: Buffer): Mark | undefined {
  return MARKS.find(({ bytes }) => bytes.equals(head.subarray(0, bytes.length)));
}

export function mayBecomeMark(head: Buffer): boolean {
  return MARKS.some(({ bytes }) => head.length < bytes.length && head.equals(bytes.subarray(0, head.length)));
}

/** True once a whole line of ordinary UTF-8 has come, so that there is no need to wait for more. */
export function startsAsUtf8(head: Buffer): boolean {
  return isUtf8(head) && head.every((byte) => byte >= 9) && /\S.*\r?\n/.test(head.toString());
}

/** `needsLineEnd` keeps a list of one-letter names with NULs between them from passing as UTF-16. */
export function unmarkedUtf16(head: Buffer, needsLineEnd: boolean): string | undefined {
  if (!head.includes(0)) return undefined;
  return ['utf16le', 'utf16be'].find((encoding) => {
    const units: number[] = [];
    for (let at = 0; at + 1 < head.length; at += 2) {
      units.push(encoding === 'utf16le' ? head.readUInt16LE(at) : head.readUInt16BE(at));
    }
    if (units.includes(0)) return false;
    // The alphabets, from Latin to Arabic, lie below U+0900; two bytes of 8-bit text never do.
    const alphabetic = units.filter((unit) => unit < 0x900).length * 2 > units.length;
    const hasLineEnd = units.includes(10) || units.includes(13);
    return hasLineEnd ? alphabetic || !isUtf8(head) : alphabetic && !needsLineEnd;
  });
}
