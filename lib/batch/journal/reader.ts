import { readSync } from 'node:fs';
import { allocate, type Block, NO_BLOCK, type Payload } from '../../codec/block.js';
import { checksum } from '../../codec/checksum.js';
import { ClprError } from '../../errors/clpr-error.js';
import {
  FIRST_LINE,
  FORMAT,
  HEADER_CRC_AT,
  HEADER_WORDS,
  KEY_AT,
  LARGEST_CALL,
  VALUE_CRC_AT,
} from './format.js';
import type { KeyIndex } from './key-index.js';

const HEADER_BYTES = HEADER_WORDS * 4;
const SCAN_BYTES = 2 ** 20;
/** Small, as reordered input reads all over the file. */
const LOOKUP_BYTES = 2 ** 12;
const SECTOR = 512;

/** Reads a journal through one window, so that memory does not grow with the results' size. */
export class JournalReader {
  private window: Block = NO_BLOCK;
  private windowStart = 0;
  private windowEnd = 0;

  constructor(
    private readonly path: string,
    private readonly fd: number,
    private readonly size: number,
  ) {}

  /** Checks and indexes every record. Returns the length of the part that is whole. */
  scan(index: KeyIndex): number {
    if (!this.hasFirstLine()) return 0;
    let offset = FIRST_LINE.length;
    while (offset + HEADER_BYTES <= this.size) {
      let at = this.show(offset, HEADER_BYTES, SCAN_BYTES);
      if (checksum(this.window.words, at, at + HEADER_CRC_AT) !== this.window.words[at + HEADER_CRC_AT])
        return this.endAtFault(offset, HEADER_BYTES);
      const length = HEADER_BYTES + (this.window.words[at] >>> 0) * 4;
      if (offset + length > this.size) break;
      at = this.show(offset, length, SCAN_BYTES);
      const { words } = this.window;
      if (checksum(words, at + HEADER_WORDS, at + length / 4) !== words[at + VALUE_CRC_AT])
        return this.endAtFault(offset, length);
      index.add(words, at + KEY_AT, offset);
      offset += length;
    }
    return offset;
  }

  /** Of a record that `scan` indexed. It holds until the next call. */
  valueAt(offset: number): Payload {
    const header = this.show(offset, HEADER_BYTES, LOOKUP_BYTES);
    const count = this.window.words[header] >>> 0;
    const start = this.show(offset, HEADER_BYTES + count * 4, LOOKUP_BYTES) + HEADER_WORDS;
    return { block: this.window, start, end: start + count, shared: undefined };
  }

  /** Brings these bytes into the window, and returns the index of their first word. */
  private show(offset: number, length: number, ahead: number): number {
    if (offset >= this.windowStart && offset + length <= this.windowEnd)
      return (offset - this.windowStart) / 4;
    if (offset + length > this.size) throw this.damaged(offset);
    const wanted = Math.min(Math.max(length, ahead), this.size - offset);
    if (wanted > this.window.bytes.length) this.window = allocate(Math.ceil(wanted / 4));
    for (let done = 0; done < wanted; ) {
      const count = readSync(
        this.fd,
        this.window.bytes,
        done,
        Math.min(wanted - done, LARGEST_CALL),
        offset + done,
      );
      if (count === 0) throw this.damaged(offset + done);
      done += count;
    }
    this.windowStart = offset;
    this.windowEnd = offset + wanted;
    return 0;
  }

  /** False for a file that is empty, or was cut within that line. */
  private hasFirstLine(): boolean {
    const length = Math.min(this.size, FIRST_LINE.length);
    this.show(0, length, SCAN_BYTES);
    const line = this.window.bytes.toString('latin1', 0, length);
    if (FIRST_LINE.startsWith(line)) return line === FIRST_LINE;
    const format = Number(/^\{"clpr":"journal","format":(\d+)/.exec(line)?.[1]);
    throw new ClprError(
      'CLPR_BAD_DATA',
      format > FORMAT
        ? `${this.path} has format ${format}, and this clpr reads up to ${FORMAT}. Upgrade clpr.`
        : `${this.path} is not a clpr journal, and was left as it was. Give the journal a path of its own.`,
    );
  }

  /** A power cut can leave zeros where the last writes should be: from a write's start, or a sector's. */
  private endAtFault(offset: number, length: number): number {
    const lastSector = Math.floor((offset + length - 1) / SECTOR) * SECTOR;
    for (let from = Math.max(offset, lastSector); from < this.size; from += SCAN_BYTES) {
      const count = Math.min(SCAN_BYTES, this.size - from);
      const at = this.show(from, count, SCAN_BYTES) * 4;
      if (this.window.bytes.subarray(at, at + count).some((byte) => byte !== 0)) throw this.damaged(offset);
    }
    return offset;
  }

  private damaged(offset: number): ClprError {
    return new ClprError(
      'CLPR_BAD_DATA',
      `The journal ${this.path} is damaged at byte ${offset}, and was left as it was. ` +
        `Cut it to ${offset} bytes to keep the results before that, or remove it to start again.`,
    );
  }
}
