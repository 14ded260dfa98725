// The members of a gzip file (RFC 1952) are found here, and zlib inflates them. Node's own gunzip stream drops
// the last records before a bad trailer or appended text, and silently ignores all that follows a zero byte.

import type { ByteReader } from './byte-reader.js';
import { containerOf, GZIP, mayBecomeContainer } from './containers.js';
import { Decompressor, OUTPUT_BYTES } from './decompressor.js';
import { cutShort, damaged, trailingBytes } from './fault.js';

/** Small, so that the place in the file keeps step with the records, for the progress estimate. */
const INPUT_BYTES = 8 * 1024;
const [HAS_HEADER_CRC, HAS_EXTRA, HAS_NAME, HAS_COMMENT, RESERVED] = [2, 4, 8, 16, 0xe0];

const onEnd = (): Error => cutShort('gzip');

export async function* gunzip(reader: ByteReader): AsyncGenerator<Buffer, void> {
  for (let head = await reader.peek(3); head.length > 0; head = await reader.peek(3)) {
    if ((containerOf(head) ?? mayBecomeContainer(head)) !== GZIP) throw trailingBytes('gzip');
    await skipHeader(reader);
    yield* inflateMember(reader);
    // Tapes and some writers pad a file with zeros.
    await reader.skipUntil((bytes) => bytes.findIndex((byte) => byte !== 0));
  }
}

async function skipHeader(reader: ByteReader): Promise<void> {
  const flags = (await reader.take(10, onEnd))[3];
  if (flags & RESERVED) throw damaged('gzip', 'unknown flags in a header');
  if (flags & HAS_EXTRA) await reader.take((await reader.take(2, onEnd)).readUInt16LE(), onEnd);
  for (const text of [HAS_NAME, HAS_COMMENT]) {
    if (!(flags & text)) continue;
    await reader.skipUntil((bytes) => bytes.indexOf(0));
    await reader.take(1, onEnd);
  }
  if (flags & HAS_HEADER_CRC) await reader.take(2, onEnd);
}

async function* inflateMember(reader: ByteReader): AsyncGenerator<Buffer, void> {
  const zlib = process.getBuiltinModule('node:zlib');
  const stream = zlib.createInflateRaw({ chunkSize: OUTPUT_BYTES });
  const decompressor = new Decompressor(stream, ({ message }) => damaged('gzip', message));
  let [checksum, size] = [0, 0];
  try {
    // The stream leaves input unused only when it has reached the end of the member.
    for (let offered = 0; stream.bytesWritten === offered; ) {
      const bytes = (await reader.peek()).subarray(0, INPUT_BYTES);
      if (bytes.length === 0) throw onEnd();
      offered += bytes.length;
      let used = stream.bytesWritten;
      const advance = (): void => {
        reader.skip(stream.bytesWritten - used);
        used = stream.bytesWritten;
      };
      for await (const output of decompressor.expand(bytes)) {
        checksum = zlib.crc32(output, checksum);
        size += output.length;
        advance();
        yield output;
      }
      advance();
    }
  } finally {
    stream.destroy();
  }
  const trailer = await reader.take(8, onEnd);
  if (trailer.readUInt32LE(0) !== checksum || trailer.readUInt32LE(4) !== size % 2 ** 32) {
    throw damaged('gzip', 'its checksum does not match');
  }
}
