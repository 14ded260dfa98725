import type { Input } from '../source.js';
import { ByteReader } from './byte-reader.js';
import { type Container, containerOf, GZIP, mayBecomeContainer, refusalOf, ZSTD } from './containers.js';
import { cutShort, UnpackFault } from './fault.js';
import { gunzip } from './gzip.js';
import { hasZstd, unzstd } from './zstd.js';

const EXTENSION = /\.(gz|gzip|bgz|zst|zstd)$/i;

/** "rows.csv" for "rows.csv.gz". */
export function innerName(name: string): string {
  return name.replace(EXTENSION, '');
}

/**
 * Yields the content of `source`, which is the chunks of `input`: decompressed if it is gzip or zstd, and
 * otherwise as it is. `onCompressed` is told the format's name before the first chunk.
 */
export async function* unpack(
  input: Input,
  source: AsyncIterator<Buffer>,
  onCompressed: (format: string) => void,
): AsyncGenerator<Buffer, void> {
  const reader = new ByteReader(source);
  const head = await headOf(reader);
  const container = containerOf(head);
  if (!container) {
    // A download that failed at once leaves too little to tell by the content.
    if (EXTENSION.test(input.name) && mayBecomeContainer(head)) throw cutShort('compressed');
    return yield* reader.rest();
  }
  const content = decompress(container, reader);
  onCompressed(container.name);
  try {
    const inner = new ByteReader(content);
    const nested = containerOf(await headOf(inner));
    if (nested) throw new UnpackFault(refusalOf(nested, container));
    for await (const chunk of inner.rest()) {
      input.bytesWaiting = reader.waiting;
      yield chunk;
    }
  } finally {
    await content.return();
  }
}

function decompress(container: Container, reader: ByteReader): AsyncGenerator<Buffer, void> {
  if (container === GZIP) return gunzip(reader);
  if (container === ZSTD && hasZstd()) return unzstd(reader);
  throw new UnpackFault(refusalOf(container));
}

/** Waits only while the bytes could be the start of a signature, so that a slow pipe is not held up. */
async function headOf(reader: ByteReader): Promise<Buffer> {
  let head = await reader.peek();
  for (let seen = 0; head.length > seen && mayBecomeContainer(head); head = await reader.peek(seen + 1)) {
    seen = head.length;
  }
  return head;
}
