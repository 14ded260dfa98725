import type { Transform } from 'node:stream';
import { ignore } from '../../../async/abort.js';

/** Twice the largest block of zstd, so that a block comes out in one piece. */
export const OUTPUT_BYTES = 256 * 1024;

/** Drives a stream of node:zlib one write at a time, so that all output before a fault is passed on. */
export class Decompressor {
  readonly #stream: Transform;
  readonly #faultOf: (error: Error) => Error;
  #wake: () => void = ignore;

  constructor(stream: Transform, faultOf: (error: Error) => Error) {
    this.#stream = stream;
    this.#faultOf = faultOf;
    stream.on('readable', () => this.#wake()).on('error', () => this.#wake());
  }

  /** The stream pauses while its output is unread, so memory stays flat however much `bytes` expand. */
  async *expand(bytes: Buffer): AsyncGenerator<Buffer, void> {
    let written = false;
    this.#stream.write(bytes, () => {
      written = true;
      this.#wake();
    });
    for (;;) {
      const output: Buffer | null = this.#stream.read();
      if (output) yield output;
      else if (this.#stream.errored) throw this.#faultOf(this.#stream.errored);
      else if (written) return;
      else {
        await new Promise<void>((resolve) => {
          this.#wake = resolve;
        });
      }
    }
  }
}
