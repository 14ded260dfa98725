// Output that waits for its turn: a little in memory, and the rest in one unlinked file.

import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { ClprError } from '../../errors/clpr-error.js';
import { fileError } from '../../fs/file-error.js';

const BLOCK_BYTES = 2 ** 16;
/** Blocks with lower numbers are in memory. */
const MEMORY_BLOCKS = 256;
/** Smaller pieces are copied as they are, until they add up to MOST_LOOSE. */
const SMALL_PIECE = 4096;
const MOST_LOOSE = 8 * 2 ** 20;

/** Blocks of one size, so that the room of printed output is used again. */
export class Storage {
  loose = 0;
  private readonly memory: Buffer[] = [];
  private readonly free: [memory: number[], file: number[]] = [[], []];
  private readonly folder = process.env.TMPDIR || '/tmp';
  private blocks = 0;
  private fd: number | undefined;
  private readBack: Buffer | undefined;

  /** Half of the memory is in use. */
  get isFilling(): boolean {
    return this.blocks - this.free[0].length - this.free[1].length >= MEMORY_BLOCKS / 2;
  }

  allocate(): number {
    return this.free[0].pop() ?? this.free[1].pop() ?? this.blocks++;
  }

  release(block: number): void {
    this.free[block < MEMORY_BLOCKS ? 0 : 1].push(block);
  }

  /** Throws CLPR_LIMIT if the disk is full. */
  write(block: number, at: number, bytes: Buffer): void {
    if (block < MEMORY_BLOCKS) {
      this.memory[block] ??= Buffer.allocUnsafeSlow(BLOCK_BYTES);
      this.memory[block].set(bytes, at);
      return;
    }
    try {
      this.fd ??= this.open();
      const position = (block - MEMORY_BLOCKS) * BLOCK_BYTES + at;
      for (let done = 0; done < bytes.length; )
        done += writeSync(this.fd, bytes, done, bytes.length - done, position + done);
    } catch (cause) {
      const { message } = fileError('keep the output that waits for its turn in', this.folder, cause);
      throw new ClprError('CLPR_LIMIT', `${message} TMPDIR names that folder.`, { cause });
    }
  }

  /** The bytes hold until the next call. */
  read(block: number, length: number): Buffer {
    if (block < MEMORY_BLOCKS) return this.memory[block].subarray(0, length);
    this.readBack ??= Buffer.allocUnsafeSlow(BLOCK_BYTES);
    const count = readSync(
      this.fd as number,
      this.readBack,
      0,
      length,
      (block - MEMORY_BLOCKS) * BLOCK_BYTES,
    );
    return this.readBack.subarray(0, count);
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }

  private open(): number {
    const path = `${this.folder}/clpr-output-${process.pid}-${Math.random().toString(36).slice(2)}`;
    const fd = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
    return fd;
  }
}

/** For a pair of spools, by descriptor less one. Each is made on first need, as most commands leave one empty. */
export function appendTo(spools: (Spool | undefined)[], fd: 1 | 2, bytes: Buffer, storage: Storage): void {
  const spool = spools[fd - 1] ?? new Spool(storage);
  spools[fd - 1] = spool;
  spool.append(bytes);
}

type Piece = Buffer | { block: number; length: number };

/** A queue of bytes. */
export class Spool {
  size = 0;
  private pieces: Piece[] = [];
  private head = 0;

  constructor(private readonly storage: Storage) {}

  append(bytes: Buffer): void {
    const { storage, pieces } = this;
    for (let at = 0; at < bytes.length; ) {
      let last = this.size > 0 ? pieces.at(-1) : undefined;
      if (!last || Buffer.isBuffer(last) || last.length === BLOCK_BYTES) {
        const isSmall = this.size + bytes.length - at < SMALL_PIECE && storage.loose < MOST_LOOSE;
        last = isSmall ? Buffer.from(bytes.subarray(at)) : { block: storage.allocate(), length: 0 };
        pieces.push(last);
      }
      if (Buffer.isBuffer(last)) {
        storage.loose += last.length;
        this.size += last.length;
        return;
      }
      const part = bytes.subarray(at, at + BLOCK_BYTES - last.length);
      storage.write(last.block, last.length, part);
      last.length += part.length;
      this.size += part.length;
      at += part.length;
    }
  }

  /** Removes and returns the oldest bytes, which hold until any spool is next used. Only while `size` is above 0. */
  shift(): Buffer {
    const piece = this.pieces[this.head];
    const bytes = Buffer.isBuffer(piece) ? piece : this.storage.read(piece.block, piece.length);
    this.drop();
    return bytes;
  }

  clear(): void {
    while (this.pieces.length > 0) this.drop();
  }

  private drop(): void {
    const piece = this.pieces[this.head++];
    if (Buffer.isBuffer(piece)) this.storage.loose -= piece.length;
    else this.storage.release(piece.block);
    this.size -= piece.length;
    if (this.head * 2 >= this.pieces.length) [this.pieces, this.head] = [this.pieces.slice(this.head), 0];
  }
}
