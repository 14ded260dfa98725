import { type Block, copyWords, NO_BLOCK, type Payload } from '../codec/block.js';
import { privateBlock, recycle } from '../codec/scratch.js';
import { ClprError } from '../errors/clpr-error.js';
import { Frame, GATHERED, HEADER_WORDS, IN_SCRATCH } from './frames.js';

function damaged(): ClprError {
  return new ClprError('CLPR_BAD_DATA', 'The memory shared with another process is damaged.');
}

/** A cursor over incoming frames. Its fields and its payload hold until the next call of `next`. */
export class FrameReader implements Payload {
  kind = 0;
  id = 0;
  a = 0;
  b = 0;
  c = 0;
  block: Block = NO_BLOCK;
  start = 0;
  end = 0;
  readonly shared = undefined;
  newlyShared = 0;
  /** Words consumed, modulo 2^32. */
  position = 0;
  /** The writer's position, as last seen. */
  limit = 0;
  private gathering: Block | undefined = undefined;
  private gathered = 0;
  private expected = 0;

  constructor(
    private readonly ring: Block,
    private readonly maxWords: number,
  ) {}

  /** Throws CLPR_BAD_DATA for a frame that no writer of ours made. */
  next(): boolean {
    this.dropValue();
    const words = this.ring.words;
    while (this.position !== this.limit) {
      const at = this.position & (words.length - 1);
      const kind = words[at] & 0xff;
      const size = words[at] >>> 8;
      const least = kind === Frame.padding ? 1 : HEADER_WORDS;
      if (size < least || at + size > words.length || size > ((this.limit - this.position) | 0))
        throw damaged();
      this.position = (this.position + size) | 0;
      if (kind === Frame.padding) continue;
      this.kind = kind;
      this.id = words[at + 1];
      this.a = words[at + 2];
      this.b = words[at + 3];
      this.c = words[at + 4];
      this.start = at + HEADER_WORDS;
      this.end = at + size;
      if (kind === Frame.chunk) {
        this.gather();
        continue;
      }
      if (kind & GATHERED) this.useGathered();
      return true;
    }
    return false;
  }

  /** Lets go of the current frame's value, which may be large. */
  dropValue(): void {
    if (this.block === this.ring) return;
    recycle(this.block);
    this.block = this.ring;
  }

  private gather(): void {
    if (!this.gathering) {
      if (this.a <= 0 || this.a > this.maxWords || this.b !== ~this.a) throw damaged();
      this.gathering = privateBlock(this.a);
      this.gathered = 0;
      this.expected = this.a;
    }
    if (this.gathered + this.end - this.start > this.expected) throw damaged();
    copyWords(this.ring.words, this.start, this.end, this.gathering.words, this.gathered);
    this.gathered += this.end - this.start;
  }

  private useGathered(): void {
    if (!this.gathering || this.gathered !== this.expected) throw damaged();
    this.kind &= ~GATHERED;
    this.block = this.gathering;
    this.block.use = 'private';
    this.start = 0;
    this.end = this.gathered;
    this.gathering = undefined;
  }

  /** For a frame with IN_SCRATCH. */
  useScratch(blockOf: (id: number) => Block): void {
    const [id, start, end] = this.ring.words.subarray(this.start, this.end);
    const block = blockOf(id);
    if (!(start >= 0 && start < end) || (end > block.words.length && block !== NO_BLOCK)) throw damaged();
    this.kind &= ~IN_SCRATCH;
    this.block = block;
    this.start = start;
    this.end = end;
  }

  /** The ring's size in words. */
  get capacity(): number {
    return this.ring.words.length;
  }

  get midValue(): boolean {
    return this.gathering !== undefined;
  }
}
