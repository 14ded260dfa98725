let table: Int32Array | undefined;

function makeTable(): Int32Array {
  const made = new Int32Array(1024);
  for (let byte = 0; byte < 256; byte++) {
    let value = byte;
    for (let bit = 0; bit < 8; bit++) value = value & 1 ? (value >>> 1) ^ 0xedb88320 : value >>> 1;
    made[byte] = value;
  }
  for (let i = 256; i < 1024; i++) made[i] = (made[i - 256] >>> 8) ^ made[made[i - 256] & 0xff];
  return made;
}

/** The CRC-32 of zlib, a word at a time. Calling zlib costs more than a whole small record does here. */
export function checksum(words: Int32Array, start: number, end: number): number {
  if (end - start > 256) return process.getBuiltinModule('node:zlib').crc32(words.subarray(start, end)) | 0;
  table ??= makeTable();
  let crc = -1;
  for (let at = start; at < end; at++) {
    crc ^= words[at];
    crc =
      table[768 + (crc & 0xff)] ^
      table[512 + ((crc >>> 8) & 0xff)] ^
      table[256 + ((crc >>> 16) & 0xff)] ^
      table[crc >>> 24];
  }
  return ~crc;
}
