import { type Block, copyWords, type Payload } from '../codec/block.js';
import { release } from '../codec/encoder.js';
import { recycle } from '../codec/scratch.js';
import type { Segment } from '../codec/segment.js';
import { Frame, GATHERED, HEADER_WORDS, IN_SCRATCH } from './frames.js';

interface Pending extends Payload {
  kind: number;
  id: number;
  a: number;
  b: number;
  c: number;
  sent: number;
  disposable: boolean;
  /** One whose descriptor has yet to go ahead of this frame. */
  segment: Segment | undefined;
}

export interface Outlet {
  /** The reader's position now. */
  consumed(): number;
  /** Lets the reader start on what is written, while more is copied. */
  flush(): void;
  /** False if it must wait for the reader. */
  sendDescriptor(fd: number): boolean;
}

/** Puts frames in a ring. It never waits: what does not fit stays in order for `resume`. */
export class FrameWriter {
  /** Words written, modulo 2^32. */
  position = 0;
  private consumed = 0;
  private readonly pending: Pending[] = [];
  /** Scratch blocks that the reader may still be using, and the position after the frame of each. */
  private readonly lent: [block: Block, position: number][] = [];
  private readonly reference = new Int32Array(3);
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

  /** With `disposable`, the value's memory is used again once it is sent. */
  write(
    kind: number,
    id: number,
    a: number,
    b: number,
    c: number,
    value: Payload,
    disposable: boolean,
    segment?: Segment,
  ): void {
    const { block, start, end, shared } = value;
    const simple = end - start <= this.chunkWords && !segment && !block.segment && this.pending.length === 0;
    if (simple && this.put(kind, id, a, b, c, block.words, start, end)) {
      if (disposable) release(value);
      return;
    }
    const frame = { kind, id, a, b, c, block, start, end, shared, sent: 0, disposable, segment };
    if (this.pending.push(frame) === 1) this.resume();
  }

  /** Takes back the scratch blocks that the reader has done with. Call `resume` after it. */
  reclaim(): void {
    const { lent } = this;
    if (lent.length === 0) return;
    this.consumed = this.outlet.consumed();
    for (; lent.length > 0 && ((this.consumed - lent[0][1]) | 0) >= 0; lent.shift()) recycle(lent[0][0]);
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
    if (frame.segment) {
      // A scratch block that was freed meanwhile belongs to a task that was taken back, and its descriptor is closed.
      if (frame.segment.buffer.byteLength === 0) return true;
      // First, so that any room which the reader makes after a refusal counts as news.
      this.consumed = this.outlet.consumed();
      if (!this.outlet.sendDescriptor(frame.segment.fd)) return false;
      frame.segment = undefined;
    }
    if (block.segment) {
      this.reference.set([block.segment.id, start, end]);
      if (!this.put(kind | IN_SCRATCH, id, a, b, c, this.reference, 0, 3)) return false;
      if (frame.disposable) this.lent.push([block, this.position]);
      return true;
    }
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
    // The block of a task that was taken back may have been freed. Nothing will read its frame.
    if (source.length > 0) copyWords(source, start, end, words, at + HEADER_WORDS);
    this.position = (this.position + padding + size) | 0;
    return true;
  }
}
