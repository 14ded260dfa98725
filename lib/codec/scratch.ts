// Blocks for large encoded values. A value in shared scratch memory reaches another process with one copy on each side.

import { addon } from '../native/addon.js';
import { noteLargeValue } from '../process/memory.js';
import { allocate, Block, SLAB_WORDS } from './block.js';

/** A larger value streams through the ring, where the copies overlap and only one process holds it twice. */
const LARGEST_WORDS = 2 ** 21;
/** For all of one process's scratch blocks. Past either, as in a burst of calls, values stream too. */
const MOST_WORDS = 2 ** 24;
const MOST_BLOCKS = 32;

/** Blocks that are not in use: the shared ones, and one private. */
const spares: Block[] = [];
let [words, blocks, lastId] = [0, 0, 0];
let collected: FinalizationRegistry<number> | undefined;

function forget(wordCount: number): void {
  words -= wordCount;
  blocks--;
}

function takeSpare(wordCount: number, shared: boolean): Block | undefined {
  const fits = ({ words: { length }, segment }: Block): boolean =>
    length >= wordCount && length <= wordCount * 4 && shared === (segment !== undefined);
  const at = spares.findLastIndex(fits);
  return at < 0 ? undefined : spares.splice(at, 1)[0];
}

function makeShared(wordCount: number): Block | undefined {
  const size = 2 ** Math.ceil(Math.log2(wordCount));
  if (blocks === MOST_BLOCKS || words + size > MOST_WORDS) return undefined;
  try {
    const fd = addon().sharedMemory(size * 4);
    const buffer = addon().mapSegment(fd, size * 4, true);
    const block = new Block(buffer, 0, size);
    block.segment = { id: ++lastId, fd, buffer };
    words += size;
    blocks++;
    // For one that never comes back, as when its orchestrator is dropped.
    collected ??= new FinalizationRegistry(forget);
    collected.register(buffer, size, block);
    return block;
  } catch {
    return undefined;
  }
}

/** For a value to be sent. */
export function scratchBlock(wordCount: number, mayShare: boolean): Block {
  noteLargeValue(wordCount * 4);
  const shared =
    mayShare && wordCount <= LARGEST_WORDS && (takeSpare(wordCount, true) ?? makeShared(wordCount));
  return shared || privateBlock(wordCount);
}

export function privateBlock(wordCount: number): Block {
  const block = takeSpare(wordCount, false) ?? allocate(wordCount);
  block.use = 'shared';
  return block;
}

/** Keeps a large block for the next value. Nothing may read it afterwards, in this process or another. */
export function recycle(block: Block): void {
  if (block.words.length <= SLAB_WORDS || block.use === 'lent' || block.use === 'foreign') return;
  const other = block.segment ? -1 : spares.findIndex(({ segment }) => !segment);
  spares[other < 0 ? spares.length : other] = block;
  noteLargeValue(0, freeSpares);
}

/** Frees a scratch block that another process may still be reading, and so cannot be used again. */
export function discard(block: Block): void {
  if (!block.segment || !collected?.unregister(block)) return;
  forget(block.words.length);
  addon().freeBuffer(block.words.buffer);
}

export function freeSpares(): void {
  for (const block of spares.splice(0)) {
    if (block.segment) discard(block);
    else addon().freeBuffer(block.words.buffer);
  }
}
