// Cuts stdin into the blocks of --pipe, where GNU parallel cuts it.

import { openInput } from '../input/source.js';
import { badValue } from './amounts.js';
import { Records } from './records.js';
import type { Settings } from './settings.js';
import type { Runs } from './sources.js';

/** The stdin of one job. It can be read again, for a retry. */
export interface Block {
  size: number;
  inMemory?: boolean;
  read(): Iterable<Buffer>;
}

export const DEFAULT_BLOCK: number = 2 ** 20;

/** The bytes that no job has yet. What was taken is never written over. */
class Pending {
  private store = Buffer.alloc(0);
  private start = 0;
  private end = 0;

  get data(): Buffer {
    return this.store.subarray(this.start, this.end);
  }

  add(chunk: Buffer): void {
    if (this.end + chunk.length > this.store.length) {
      const { data } = this;
      this.store = Buffer.allocUnsafe(Math.max(2 * (data.length + chunk.length), 4 * DEFAULT_BLOCK));
      this.start = 0;
      this.end = data.copy(this.store);
    }
    this.end += chunk.copy(this.store, this.end);
  }

  take(length: number): Buffer {
    this.start += length;
    return this.store.subarray(this.start - length, this.start);
  }
}

/** Returns the lengths of the whole blocks at the start of the data, which the caller then takes. */
type Cutter = (data: Buffer, ended: boolean) => number[];

function bySize(records: Records, block: number, lines: number): Cutter {
  let size = block;
  return (data, ended) => {
    const lengths: number[] = [];
    let at = 0;
    while (data.length - at >= size) {
      const length = records.lastCut(data.subarray(at, at + size), lines);
      // A record that does not fit makes all later blocks larger too.
      if (length === 0) size = Math.ceil(size * 1.3 + 1);
      else lengths.push(length);
      at += length;
    }
    if (ended && lines > 1) lengths.push(records.lastCut(data.subarray(at), lines));
    return lengths;
  };
}

function byCount(records: Records, count: number): Cutter {
  let seen = 0;
  let searched = 0;
  return (data) => {
    const lengths: number[] = [];
    let taken = 0;
    for (const cut of records.cuts(data, searched)) {
      searched = cut;
      if (++seen % count > 0) continue;
      lengths.push(cut - taken);
      taken = cut;
    }
    searched -= taken;
    return lengths;
  };
}

export function pipeBlocks(settings: Settings): Runs<Block> {
  const records = new Records(settings);
  const block = settings.amount('block') ?? DEFAULT_BLOCK;
  if (block < 1) throw badValue('--block', 'a size above 0', String(block));
  const lines = settings.amount('L', 'max-lines') || 1;
  const count = settings.amount('max-replace-args', 'max-args');
  const cut = count ? byCount(records, count * lines) : bySize(records, block, lines);
  const { chunks } = openInput('-');
  const pending = new Pending();
  let toSkip = settings.has('skip-first-line');
  let header: Buffer | undefined;

  const toBlock = (length: number): Block => {
    const parts = [header ?? Buffer.alloc(0), records.clean(pending.take(length))];
    return {
      size: parts[0].length + parts[1].length,
      inMemory: true,
      read: () => parts.filter((part) => part.length > 0),
    };
  };
  const wholeBlocks = (ended: boolean): Block[] => {
    if (toSkip) toSkip = pending.take(pending.data.indexOf('\n') + 1).length === 0;
    if (toSkip) return [];
    if (!header) {
      const length = records.headerLength(pending.data, ended || pending.data.length >= DEFAULT_BLOCK);
      if (length === undefined) return [];
      header = Buffer.from(pending.take(length));
    }
    const blocks = cut(pending.data, ended).filter(Boolean).map(toBlock);
    return ended && pending.data.length > 0 ? [...blocks, toBlock(pending.data.length)] : blocks;
  };

  return (async function* (): Runs<Block> {
    for await (const chunk of chunks) {
      pending.add(chunk);
      yield wholeBlocks(false);
    }
    yield wholeBlocks(true);
  })();
}
