// Cuts files into the parts of --pipepart. Only the bytes near each cut are read until a job needs its part.

import { fstatSync, openSync, readSync, statSync } from 'node:fs';
import { invalid } from '../../errors/check.js';
import { fileError } from '../../fs/file-error.js';
import { badValue, readAmount } from './amounts.js';
import { type Block, DEFAULT_BLOCK } from './blocks.js';
import { toBuffer, toText } from './bytes.js';
import { Records } from './records.js';
import type { Settings } from './settings.js';

const PIECE = 2 ** 18;
/** With no --block, each slot gets ten parts. */
const DEFAULT_PARTS = '-10';
/** Stands in for the number of slots under -j0. */
const MANY_SLOTS = 250;

interface File {
  size: number;
  read(from: number, length: number): Buffer;
}

function openFile(path: string): File {
  try {
    if (!statSync(toBuffer(path)).isFile())
      throw invalid(`--pipepart needs a regular file, and ${toText(path)} is not.`);
    const fd = openSync(toBuffer(path), 'r');
    const read = (from: number, length: number): Buffer => {
      const data = Buffer.allocUnsafe(length);
      return data.subarray(0, readSync(fd, data, 0, length, from));
    };
    return { size: fstatSync(fd).size, read };
  } catch (error) {
    throw fileError('read', toText(path), error);
  }
}

function nextCut(file: File, records: Records, from: number): number {
  if (records.isRaw) return Math.min(from, file.size);
  // One byte more is read before `from`, so that a record which starts just there is seen.
  const start = records.startsOnly ? from - 1 : from;
  for (let length = 4096; start < file.size; length *= 2) {
    for (const cut of records.cuts(file.read(start, length), 0)) return start + cut;
    if (start + length >= file.size) break;
  }
  return file.size;
}

function* partsOf(file: File, records: Records, size: number, skipsLine: boolean): Iterable<Block> {
  const first = file.read(0, Math.min(file.size, DEFAULT_BLOCK));
  const skipped = skipsLine ? first.indexOf('\n') + 1 : 0;
  const header = first.subarray(
    skipped,
    skipped + (records.headerLength(first.subarray(skipped), true) ?? 0),
  );
  for (let next = skipped + header.length; next < file.size; ) {
    const from = next;
    const to = nextCut(file, records, from + size);
    function* read(): Iterable<Buffer> {
      if (header.length > 0) yield header;
      const piece = records.removesSeparators ? to - from : PIECE;
      for (let at = from; at < to; at += piece) yield records.clean(file.read(at, Math.min(piece, to - at)));
    }
    yield { size: header.length + to - from, read };
    next = to;
  }
}

export function* fileParts(settings: Settings): Iterable<Block> {
  const records = new Records(settings);
  const files = settings.sources.map(({ file = '' }) => openFile(file));
  const given = settings.value('block') ?? DEFAULT_PARTS;
  let size = readAmount('--block', given.replace(/^-/, ''));
  if (size < 1) throw badValue('--block', 'a size above 0', given);
  if (given.startsWith('-')) {
    const total = files.reduce((sum, file) => sum + file.size, 0);
    size = Math.floor(total / (size * Math.min(settings.width, MANY_SLOTS))) + 1;
  }
  for (const file of files) yield* partsOf(file, records, size, settings.has('skip-first-line'));
}
