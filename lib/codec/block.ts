import { onNextTurn } from '../async/timer.js';
import { addon } from '../native/addon.js';
import type { Segment } from './segment.js';

/** One stretch of memory, seen as 32-bit words and as bytes. */
export class Block {
  readonly words: Int32Array;
  readonly bytes: Buffer;
  /**
   * `private`: it holds one message, so a decoder may keep a view instead of copying, which makes it `lent`.
   * `foreign`: it is another process's scratch memory.
   */
  use: 'shared' | 'private' | 'lent' | 'foreign' = 'shared';
  /** Set for this process's scratch memory, which others can map. */
  segment: Segment | undefined = undefined;

  constructor(buffer: ArrayBufferLike, byteOffset: number, wordCount: number) {
    this.words = new Int32Array(buffer, byteOffset, wordCount);
    this.bytes = Buffer.from(buffer, byteOffset, wordCount * 4);
  }
}

/** An encoded value: the words from `start` up to `end`. */
export interface Payload {
  block: Block;
  start: number;
  end: number;
  /** The shared buffers that it refers to, which it keeps alive. Not set on a received value. */
  shared: Segment[] | undefined;
  /** For a received value: the bytes of shared buffers that came to this process with it. */
  newlyShared?: number;
}

export const SLAB_WORDS = 16 * 1024;
const LARGE_PAGE_WORDS = 1024 * 1024;
const BURST_SLABS = 32;
const ARENA_WORDS = 4 * LARGE_PAGE_WORDS;

export const NO_BLOCK: Block = new Block(new ArrayBuffer(0), 0, 0);

let burst = 0;
let arena = NO_BLOCK;
let arenaAt = 0;

export function allocate(wordCount: number): Block {
  return new Block(allocateBytes(wordCount * 4).buffer, 0, wordCount);
}

/** Not zeroed, and with an ArrayBuffer of its own. */
export function allocateBytes(byteLength: number): Buffer {
  const bytes = Buffer.allocUnsafeSlow(byteLength);
  if (byteLength >= LARGE_PAGE_WORDS * 4) addon().preferLargePages(bytes.buffer);
  return bytes;
}

/**
 * For small values. A burst of them, as from many calls in one loop, gets its slabs from large pages.
 * Otherwise each slab stands alone, so that one long task cannot keep megabytes from being freed.
 */
export function allocateSlab(): Block {
  if (burst++ === 0) onNextTurn(endBurst).unref();
  if (burst <= BURST_SLABS) return allocate(SLAB_WORDS);
  if (arenaAt === arena.words.length) {
    arena = allocate(ARENA_WORDS);
    arenaAt = 0;
  }
  const { buffer, byteOffset } = arena.words.subarray(arenaAt);
  arenaAt += SLAB_WORDS;
  if (arena.words.length - arenaAt < SLAB_WORDS) arenaAt = arena.words.length;
  return new Block(buffer, byteOffset, SLAB_WORDS);
}

function endBurst(): void {
  burst = arenaAt = 0;
  arena = NO_BLOCK;
}

export function emptyPayload(): Payload {
  return { block: NO_BLOCK, start: 0, end: 0, shared: undefined };
}

export function sizeOf({ start, end }: Payload): number {
  return (end - start) * 4;
}

/** A view, valid as long as the payload is. */
export function bytesOf({ block, start, end }: Payload): Buffer {
  return block.bytes.subarray(start * 4, end * 4);
}

export function payloadOf(bytes: Uint8Array): Payload {
  const aligned = bytes.byteOffset % 4 === 0 ? bytes : new Uint8Array(bytes);
  // A length that is no whole number of words is damage; the decoder refuses the empty payload.
  const end = bytes.length % 4 === 0 ? bytes.length / 4 : 0;
  return { block: new Block(aligned.buffer, aligned.byteOffset, end), start: 0, end, shared: undefined };
}

export function copyWords(from: Int32Array, start: number, end: number, to: Int32Array, at: number): void {
  if (end - start > 48) to.set(from.subarray(start, end), at);
  else for (let source = start, target = at; source < end; ) to[target++] = from[source++];
}
