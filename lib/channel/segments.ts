// The shared memory that a channel's frames refer to. Before the first such frame, the sender passes the segment's
// descriptor and a `share` frame. The receiver keeps it mapped until an `unshare`, which follows when it goes unused.

import { Timer } from '../async/timer.js';
import { Block, NO_BLOCK, type Payload } from '../codec/block.js';
import { pack } from '../codec/codec.js';
import { decode } from '../codec/decoder.js';
import { adoptSegment, FIRST_BUFFER_ID, findSegment, type Segment, unmapped } from '../codec/segment.js';
import { addon } from '../native/addon.js';
import { noteDroppedBuffer, QUIET_TIME } from '../process/memory.js';
import { Frame } from './frames.js';

export class Segments {
  /** What the peer has mapped, and whether each was used since the last sweep. */
  private readonly shared = new Map<number, boolean>();
  private readonly buffers = new Map<number, ArrayBuffer>();
  private readonly scratch = new Map<number, Block>();
  /** Each takes one of the receiver's descriptors. */
  private readonly mostShared = Math.min(addon().segmentLimit() / 16, 128);
  private timer: Timer | undefined;

  constructor(
    private readonly send: (kind: number, value: Payload, segment?: Segment) => void,
    private readonly onSwept: () => void,
  ) {}

  /** Call it before sending the value. */
  share({ block, shared }: Payload): void {
    if (this.shared.size >= this.mostShared) this.unshare([...this.shared.keys()]);
    if (block.segment) this.shareOne(block.segment);
    if (shared) for (const segment of shared) this.shareOne(segment);
  }

  /** Returns how many bytes of shared buffer are new to this process. What fails here fails its value's decoding. */
  onShare(frame: Payload, fd: number): number {
    const [id, size] = decode(frame) as number[];
    const known = findSegment(id);
    try {
      if (id < FIRST_BUFFER_ID) {
        const block = new Block(addon().mapSegment(fd, size, false), 0, size / 4);
        block.use = 'foreign';
        this.scratch.set(id, block);
        return 0;
      }
      if (known) addon().close(fd);
      this.buffers.set(id, known ?? adoptSegment(id, fd, size));
      return known ? 0 : size;
    } catch {
      if (id >= FIRST_BUFFER_ID) unmapped.add(id);
      this.send(Frame.unmapped, pack(id));
      return 0;
    }
  }

  /** The next value that refers to it will pass its descriptor again. */
  onUnmapped(frame: Payload): void {
    this.unshare([decode(frame) as number]);
  }

  onUnshare(frame: Payload): void {
    for (const id of decode(frame) as number[]) this.drop(id);
  }

  /** NO_BLOCK if it could not be mapped. */
  block(id: number): Block {
    return this.scratch.get(id) ?? NO_BLOCK;
  }

  close(): void {
    this.timer?.cancel();
    for (const id of [...this.scratch.keys(), ...this.buffers.keys()]) this.drop(id);
  }

  private drop(id: number): void {
    const block = this.scratch.get(id);
    // No view on scratch memory outlives a decoding. Only the collector knows that of a shared buffer.
    if (block) addon().freeBuffer(block.words.buffer);
    if (this.buffers.delete(id)) noteDroppedBuffer();
    this.scratch.delete(id);
    unmapped.delete(id);
  }

  private shareOne(segment: Segment): void {
    if (!this.shared.has(segment.id))
      this.send(Frame.share, pack([segment.id, segment.buffer.byteLength]), segment);
    this.shared.set(segment.id, true);
    this.timer ??= Timer.every(QUIET_TIME / 2, () => this.sweep()).unref();
  }

  private unshare(ids: number[]): void {
    for (const id of ids) this.shared.delete(id);
    if (ids.some((id) => id >= FIRST_BUFFER_ID)) noteDroppedBuffer();
    if (ids.length > 0) this.send(Frame.unshare, pack(ids));
  }

  private sweep(): void {
    this.unshare([...this.shared].filter(([, used]) => !used).map(([id]) => id));
    for (const id of this.shared.keys()) this.shared.set(id, false);
    this.onSwept();
    if (this.shared.size > 0) return;
    this.timer?.cancel();
    this.timer = undefined;
  }
}
