// The frames and blocks of a zstd file (RFC 8878) are found here, and Node decodes them. Left to itself, its
// stream ends silently at appended bytes, and in some versions also after one frame or in a truncated one.

import type { Transform } from 'node:stream';
import { codeOf } from '../../../errors/clpr-error.js';
import type { ByteReader } from './byte-reader.js';
import { Decompressor, OUTPUT_BYTES } from './decompressor.js';
import { cutShort, damaged, trailingBytes, UnpackFault } from './fault.js';

type CreateStream = (options: { chunkSize: number }) => Transform;

const [FRAME, SKIPPABLE_FRAME] = [0xfd2fb528, 0x184d2a50];
const [HAS_CHECKSUM, SINGLE_SEGMENT] = [4, 32];
const REPEATED_BYTE_BLOCK = 1;

const onEnd = (): Error => cutShort('zstd');

function streamMaker(): CreateStream | undefined {
  return Reflect.get(process.getBuiltinModule('node:zlib'), 'createZstdDecompress');
}

export function hasZstd(): boolean {
  return streamMaker() !== undefined;
}

export async function* unzstd(reader: ByteReader): AsyncGenerator<Buffer, void> {
  for (let head = await reader.peek(4); head.length > 0; head = await reader.peek(4)) {
    if (head.length < 4) throw onEnd();
    const magic = head.readUInt32LE();
    if (magic === FRAME) yield* decodeFrame(reader);
    else if ((magic & ~0xf) === SKIPPABLE_FRAME) await skipFrame(reader);
    else throw trailingBytes('zstd');
  }
}

async function skipFrame(reader: ByteReader): Promise<void> {
  for (let left = (await reader.take(8, onEnd)).readUInt32LE(4); left > 0; ) {
    left -= (await reader.take(Math.min(left, OUTPUT_BYTES), onEnd)).length;
  }
}

async function* decodeFrame(reader: ByteReader): AsyncGenerator<Buffer, void> {
  const stream = (streamMaker() as CreateStream)({ chunkSize: OUTPUT_BYTES });
  const decompressor = new Decompressor(stream, faultOf);
  try {
    const flags = (await reader.peek(5))[4];
    yield* decompressor.expand(await reader.take(headerSize(flags), onEnd));
    for (let last = false; !last; ) {
      const head = await reader.peek(3);
      if (head.length < 3) throw onEnd();
      const block = head.readUIntLE(0, 3);
      last = (block & 1) === 1;
      const size = ((block >> 1) & 3) === REPEATED_BYTE_BLOCK ? 1 : block >> 3;
      yield* decompressor.expand(await reader.take(3 + size, onEnd));
    }
    if (flags & HAS_CHECKSUM) yield* decompressor.expand(await reader.take(4, onEnd));
  } finally {
    stream.destroy();
  }
}

function headerSize(flags: number): number {
  const windowBytes = flags & SINGLE_SEGMENT ? 0 : 1;
  const dictionaryBytes = [0, 1, 2, 4][flags & 3];
  const contentSizeBytes = [1 - windowBytes, 2, 4, 8][flags >> 6];
  return 5 + windowBytes + dictionaryBytes + contentSizeBytes;
}

function faultOf(error: Error): Error {
  const code = codeOf(error);
  if (code === 'ZSTD_error_frameParameter_windowTooLarge') {
    return new UnpackFault(
      'the zstd data needs over 128 MiB of memory. Pipe it through "zstd -dc --long=31".',
    );
  }
  if (code === 'ZSTD_error_dictionary_wrong') {
    return new UnpackFault('the zstd data needs a dictionary. Pipe it through "zstd -dc -D DICTIONARY".');
  }
  return damaged('zstd', error.message);
}
