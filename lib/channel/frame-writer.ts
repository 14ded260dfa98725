import { type Block, copyWords, type Payload, recycle } from '../codec/block.js';
import { Frame, GATHERED, HEADER_WORDS } from './frames.js';

interface Pending extends Payload {
  kind: number;
  id: number;
  a: number;
  b: number;
  c: number;
  sent: number;
  disposable: boolean;
}

export interface Outlet {
  /** The reader's position now. */
  consumed(): number;
  /** Lets the reader start on what is written, while more is copied. */
  flush(): void;
}

/** Puts frames in a ring. It never waits: what does not fit stays in order for `resume`. */
export class FrameWriter {
  /** Words written, modulo 2^32. */
  position = 0;
  private consumed = 0;
  private readonly pending: Pending[] = [];
  private readonly words: Int32Array;
  private readonly chunkWords: number;

  constructor(
    ring: Block,
    private readonly outlet: Outlet,
  ) {
    this.words = ring.words;
    this.chunkWords = ring.words.length / 8 - HEADER_WORDS;
  }

  get backlogged(): boolean {
    return this.pending.length > 0;
  }

  /** With `disposable`, a large value's block is recycled once it is sent. */
  write(
    kind: number,
    id: number,
    a: number,
    b: number,
    c: number,
    value: Payload,
    disposable: boolean,
  ): void {
    const { block, start, end } = value;
    const small = end - start <= this.chunkWords;
    if (small && this.pending.length === 0 && this.put(kind, id, a, b, c, block.words, start, end)) return;
    if (this.pending.push({ kind, id, a, b, c, block, start, end, sent: 0, disposable }) === 1) this.resume();
  }

  resume(): void {
    let done = 0;
    while (done < this.pending.length && this.advance(this.pending[done])) done++;
    this.pending.splice(0, done);
  }

  discard(): void {
    this.pending.length = 0;
  }

  private advance(frame: Pending): boolean {
    const { kind, id, a, b, c, block, start, end } = frame;
    if (end - start <= this.chunkWords) return this.put(kind, id, a, b, c, block.words, start, end);
    while (start + frame.sent < end) {
      const from = start + frame.sent;
      const to = Math.min(from + this.chunkWords, end);
      if (!this.put(Frame.chunk, 0, end - start, ~(end - start), 0, block.words, from, to)) return false;
      frame.sent += to - from;
      this.outlet.flush();
    }
    if (!this.put(kind | GATHERED, id, a, b, c, block.words, 0, 0)) return false;
    if (frame.disposable) recycle(block);
    return true;
  }

  private put(
    kind: number,
    id: number,
    a: number,
    b: number,
    c: number,
    source: Int32Array,
    start: number,
    end: number,
  ): boolean {
    const words = this.words;
    const size = HEADER_WORDS + end - start;
    let at = this.position & (words.length - 1);
    const padding = at + size > words.length ? words.length - at : 0;
    const most = words.length - padding - size;
    if (((this.position - this.consumed) | 0) > most) {
      this.consumed = this.outlet.consumed();
      if (((this.position - this.consumed) | 0) > most) return false;
    }
    if (padding > 0) {
      words[at] = Frame.padding | (padding << 8);
      at = 0;
    }
    words[at] = kind | (size << 8);
    words[at + 1] = id;
    words[at + 2] = a;
    words[at + 3] = b;
    words[at + 4] = c;
    copyWords(source, start, end, words, at + HEADER_WORDS);
    this.position = (this.position + padding + size) | 0;
    return true;
  }
}
