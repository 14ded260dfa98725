// Memory that several processes map. Each process has one ArrayBuffer for a segment, which it finds by a random id.

import { check, wholeNumber } from '../errors/check.js';
import { ClprError, messageOf } from '../errors/clpr-error.js';
import { addon } from '../native/addon.js';
import { collectGarbage, noteDroppedBuffer } from '../process/memory.js';

export interface Segment {
  readonly id: number;
  /** Open for as long as the buffer lives. */
  readonly fd: number;
  readonly buffer: ArrayBuffer;
}

/** Lower ids are those of scratch blocks. */
export const FIRST_BUFFER_ID = 2 ** 32;

const byBuffer = new WeakMap<object, Segment>();
const byId = new Map<number, WeakRef<ArrayBuffer>>();
/** The ids of buffers that a peer is sharing, and that this process could not map. */
export const unmapped: Set<number> = new Set();
let collected: FinalizationRegistry<number> | undefined;
let collectAt = 0;

/** The shared buffer that this is, or is a view on. */
export function segmentOf(value: object): Segment | undefined {
  if (byId.size === 0) return undefined;
  const segment = byBuffer.get(ArrayBuffer.isView(value) ? value.buffer : value);
  return segment?.buffer.byteLength ? segment : undefined;
}

export function findSegment(id: number): ArrayBuffer | undefined {
  return byId.get(id)?.deref();
}

/** Takes over the descriptor. Throws the system's error. */
export function adoptSegment(id: number, fd: number, size: number): ArrayBuffer {
  const native = addon();
  // V8 counts bytes and not descriptors, so many small buffers would reach the limit before it collects any.
  const [count, limit] = [native.segmentCount(), native.segmentLimit()];
  collectAt = Math.max(Math.min(collectAt, count + limit / 8), limit / 4);
  if (count >= collectAt) {
    collectAt = count + limit / 8;
    collectGarbage();
  }
  const buffer = native.mapSegment(fd, size, true);
  byBuffer.set(buffer, { id, fd, buffer });
  byId.set(id, new WeakRef(buffer));
  collected ??= new FinalizationRegistry((gone) => findSegment(gone) || byId.delete(gone));
  collected.register(buffer, id);
  return buffer;
}

export function segmentError(doing: string, cause?: unknown): ClprError {
  const message =
    `Shared memory could not be ${doing}${cause ? ` (${messageOf(cause)})` : ''}. Each shared buffer takes a descriptor, and a ` +
    `process may hold ${addon().segmentLimit()} of them. Use views on one large buffer, or raise "ulimit -n".`;
  return new ClprError('CLPR_LIMIT', message, { cause });
}

/**
 * Returns a zeroed Buffer in memory that workers map. Any view on it crosses to them, and back, by reference:
 * nothing is copied, and every process sees the writes. The memory is freed once no process holds a view.
 * @param size Its length in bytes.
 * @example
 * const pixels = sharedBuffer(64 << 20);
 * await blur.run({ band: pixels.subarray(0, 1 << 20) });
 */
export function sharedBuffer(size: number): Buffer {
  const { MAX_LENGTH } = process.getBuiltinModule('node:buffer').constants;
  check('The size given to sharedBuffer()', size, wholeNumber(0, Math.min(MAX_LENGTH, 2 ** 40)));
  if (size === 0) return Buffer.alloc(0);
  // Not Math.random, which a program may seed the same in every process.
  const random = process.getBuiltinModule('node:crypto').randomBytes(8);
  const id = FIRST_BUFFER_ID + Number(random.readBigUInt64LE() >> 12n);
  noteDroppedBuffer();
  const native = addon();
  try {
    return Buffer.from(adoptSegment(id, native.sharedMemory(size), size));
  } catch (cause) {
    throw segmentError(`made for ${size} bytes`, cause);
  }
}
