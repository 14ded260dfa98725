/** Reads a series of chunks in pieces of the sizes that a binary format asks for. */
export class ByteReader {
  #held: Buffer = Buffer.alloc(0);
  readonly #source: AsyncIterator<Buffer>;

  constructor(source: AsyncIterator<Buffer>) {
    this.#source = source;
  }

  /** How many bytes have come from the source and are not yet used. */
  get waiting(): number {
    return this.#held.length;
  }

  /** Returns all the bytes at hand, without using them. They are fewer than `least` only at the end. */
  async peek(least = 1): Promise<Buffer> {
    while (this.#held.length < least) {
      const { done, value } = await this.#source.next();
      if (done) break;
      this.#held = this.#held.length === 0 ? value : Buffer.concat([this.#held, value]);
    }
    return this.#held;
  }

  /** Uses bytes that `peek` has returned. */
  skip(count: number): void {
    this.#held = this.#held.subarray(count);
  }

  /** Returns exactly `count` bytes, or throws what `onEnd` returns. */
  async take(count: number, onEnd: () => Error): Promise<Buffer> {
    const bytes = await this.peek(count);
    if (bytes.length < count) throw onEnd();
    this.skip(count);
    return bytes.subarray(0, count);
  }

  /** Uses bytes up to the first that `find` points at, or to the end. */
  async skipUntil(find: (bytes: Buffer) => number): Promise<void> {
    for (let bytes = await this.peek(); bytes.length > 0; bytes = await this.peek()) {
      const at = find(bytes);
      this.skip(at < 0 ? bytes.length : at);
      if (at >= 0) return;
    }
  }

  /** Passes on the rest as it comes. */
  async *rest(): AsyncGenerator<Buffer, void> {
    for (let bytes = await this.peek(); bytes.length > 0; bytes = await this.peek()) {
      this.skip(bytes.length);
      yield bytes;
    }
  }
}
