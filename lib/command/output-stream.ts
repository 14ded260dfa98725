import type { Readable } from 'node:stream';
import { STDERR_SHOWN } from './outcome.js';
import type { PipeReader, Sink } from './pipe-reader.js';

const BUFFER_BYTES = 2 ** 16;

/** One of the outputs of a spawned command, as a Node stream. */
export class OutputStream implements Sink {
  readonly stream: Readable;
  private lastChunks: Buffer[] = [];
  private dropsUnread = false;

  constructor(private readonly reader: () => PipeReader | undefined) {
    this.stream = new (process.getBuiltinModule('node:stream').Readable)({
      highWaterMark: BUFFER_BYTES,
      read: () => reader()?.resume(),
      destroy(error, done): void {
        reader()?.close();
        done(error);
      },
    });
  }

  /** The end of the output so far, for a message. */
  get tail(): Buffer {
    return Buffer.concat(this.lastChunks);
  }

  /** From now on, while nobody reads the stream, its oldest data is dropped so that the command never blocks. */
  dropUnread(): void {
    this.dropsUnread = true;
    this.reader()?.resume();
  }

  onData(bytes: Buffer): boolean {
    const { stream } = this;
    const copy = Buffer.from(bytes);
    this.lastChunks = copy.length >= STDERR_SHOWN ? [copy] : [this.tail.subarray(-STDERR_SHOWN), copy];
    if (stream.push(copy)) return true;
    if (!this.dropsUnread || stream.readableFlowing !== null) return false;
    while (stream.readableLength > BUFFER_BYTES)
      stream.read(Math.min(stream.readableLength - BUFFER_BYTES, BUFFER_BYTES));
    return true;
  }

  onClose(): void {
    this.stream.push(null);
  }
}
