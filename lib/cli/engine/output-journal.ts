// A command's record in a journal is [stdout, stderr]. Output too large for memory is stored first, in pieces under
// keys of their own, and the record then also has their name and their number for each stream.

import { fingerprint } from '../../batch/journal/fingerprint.js';
import { Journal } from '../../batch/journal/journal.js';
import { emptyPayload } from '../../codec/block.js';
import { decode } from '../../codec/decoder.js';
import { encode, release } from '../../codec/encoder.js';
import { ClprError } from '../../errors/clpr-error.js';
import { absolute } from '../../paths/path.js';
import type { Spool } from './spool.js';

const PIECE_BYTES = 4 * 2 ** 20;
const NOTHING = Buffer.alloc(0);

type Stored = [stdout: Buffer, stderr: Buffer, pieces?: { name: string; counts: number[] }];

function takePiece(spool: Spool | undefined): Buffer {
  if (!spool?.size) return NOTHING;
  const piece = Buffer.allocUnsafe(Math.min(spool.size, PIECE_BYTES + 2 ** 16));
  let length = 0;
  while (spool.size > 0 && length < PIECE_BYTES) length += spool.shift().copy(piece, length);
  return piece.subarray(0, length);
}

/** Stores the output of commands that succeeded. */
export class OutputJournal {
  private readonly journal: Journal;

  constructor(
    private readonly path: string,
    private readonly action: string,
  ) {
    this.journal = new Journal(absolute(path));
  }

  /** Returns false if it has no record of the command. Each record is used once. */
  replay(key: unknown, write: (fd: 1 | 2, bytes: Buffer) => void): boolean {
    const stored = this.take(this.action, key) as Stored | undefined;
    if (!stored) return false;
    for (const fd of [1, 2] as const) {
      const pieces = stored[2];
      for (let index = 0; pieces && index < pieces.counts[fd - 1]; index++) {
        const piece = this.take('output', [pieces.name, fd, index]);
        if (!piece)
          throw new ClprError(
            'CLPR_BAD_DATA',
            `The journal ${this.path} lacks a part of a command's output. Remove it.`,
          );
        write(fd, piece as Buffer);
      }
      write(fd, stored[fd - 1] as Buffer);
    }
    return true;
  }

  /** Empties the spools. */
  record(key: unknown, spools: (Spool | undefined)[]): void {
    const pieces = { name: '', counts: [0, 0] };
    for (const [index, spool] of spools.entries()) {
      while (spool && spool.size > PIECE_BYTES) {
        pieces.name ||= process.getBuiltinModule('node:crypto').randomUUID();
        this.put('output', [pieces.name, index + 1, pieces.counts[index]++], takePiece(spool));
      }
    }
    const rest = [takePiece(spools[0]), takePiece(spools[1])];
    this.put(this.action, key, pieces.name ? [...rest, pieces] : rest);
    this.journal.flush();
  }

  close(): Promise<void> {
    return this.journal.close();
  }

  private take(action: string, key: unknown): unknown {
    const payload = this.journal.take(fingerprint(action, key, false));
    return payload && decode(payload);
  }

  private put(action: string, key: unknown, value: unknown): void {
    const payload = emptyPayload();
    encode(value, payload, 'storage');
    this.journal.append(fingerprint(action, key, false), payload);
    release(payload);
  }
}
