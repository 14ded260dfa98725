import { now, onNextTurn } from '../async/timer.js';
import { Block, emptyPayload, type Payload } from '../codec/block.js';
import { addon } from '../native/addon.js';
import type { NativeRing, Watcher } from '../native/bindings.js';
import { FrameReader } from './frame-reader.js';
import { FrameWriter } from './frame-writer.js';
import { Frame } from './frames.js';
import { Segments } from './segments.js';
import { Spinner } from './spinner.js';

export interface ChannelHandler {
  /** Takes frames with `receive`. Called on the event loop whenever there may be some. */
  onTurn(): void;
  /** False while it would leave frames where they are, so none should wake it. */
  wantsFrames(): boolean;
  /** True if the next frame is likely within microseconds, and worth a short spin. Copying takes `copyTime` milliseconds more. */
  expectsFrame(copyTime: number): boolean;
  /** The peer closed its end, or died. Its last frames can still be received. */
  onHangUp(): void;
}

/** For an end that leaves the limit to its peer's codec. */
export const MAX_VALUE_BYTES = 2 ** 32;

const WANTS_DATA = 1;
const WANTS_SPACE = 2;
/** How fast a peer copies a value in and its answer out, and how long that is worth spinning for. */
const WORDS_PER_MILLISECOND = 2 ** 20;
const LONGEST_COPY = 0.3;
const LONGEST_WAIT = 2 ** 31 - 1;
const NOTHING = emptyPayload();
// Room for what is not a user's value, such as an error with its stack.
const LEAST_VALUE_LIMIT = 2 ** 30;

/**
 * Frames to and from one other process, through the rings that native/core/ring.h draws.
 * While frames keep coming it looks again on each turn of the event loop, with no system call on
 * either side. Then it sleeps on the bell, a socket to which the peer writes a byte to wake it.
 */
export class Channel {
  readonly frame: FrameReader;
  readonly claims: Int32Array;
  readonly hints: Int32Array;
  /** The peer has closed its end, or this one is closed. Nothing more is sent. */
  hungUp = false;
  private readonly writer: FrameWriter;
  private readonly ring: NativeRing;
  private readonly watcher: Watcher;
  private segments: Segments | undefined;
  private readonly spinner = new Spinner();
  /** The read position that the peer may know: never past a frame that is still in use. */
  private released = 0;
  private lastValueWords = 0;
  private scheduled = false;
  private keepsAlive = true;
  private closed = false;

  /** Takes over `bell`. The caller closes `memory`. */
  constructor(
    memory: number,
    private readonly bell: number,
    side: 0 | 1,
    maxValueBytes: number,
    public handler: ChannelHandler,
  ) {
    const { Ring, Watcher, ringLayout } = addon();
    const { words, claims, hintsOffset, claimsOffset, dataOffset } = ringLayout;
    this.ring = new Ring(memory, bell, side);
    const buffer = this.ring.memory();
    const half = (index: number): Block => new Block(buffer, dataOffset + index * words * 4, words);
    this.claims = new Int32Array(buffer, claimsOffset, claims);
    this.hints = new Int32Array(buffer, hintsOffset, (claimsOffset - hintsOffset) / 4);
    this.frame = new FrameReader(half(1 - side), Math.max(maxValueBytes, LEAST_VALUE_LIMIT) / 4);
    this.writer = new FrameWriter(half(side), {
      consumed: () => this.ring.peerRead(),
      flush: () => this.ring.publish(this.writer.position, this.released),
      sendDescriptor: (fd) => this.ring.sendDescriptor(fd),
    });
    this.watcher = new Watcher(bell, false, () => this.onBell());
    this.wake();
  }

  get backlogged(): boolean {
    return this.writer.backlogged;
  }

  /** Words put in the ring so far, modulo 2^32. */
  get sent(): number {
    return this.writer.position;
  }

  /** The peer sees the frame after `flush`. */
  send(kind: number, id = 0, a = 0, b = 0, c = 0, value: Payload = NOTHING, disposable = false): void {
    if (this.hungUp) return;
    this.lastValueWords = value.end - value.start;
    if (value.shared || value.block.segment) this.openSegments().share(value);
    this.writer.write(kind, id, a, b, c, value, disposable);
    if (this.writer.backlogged) this.wake();
  }

  /** Sends a value that nothing else needs, at once. `timeOf` reads the time back. */
  post(kind: number, id: number, value: Payload = NOTHING, a = 0, time = 0): void {
    const seconds = Math.floor(time / 1000);
    this.send(kind, id, a, seconds, (time - seconds * 1000) * 1000, value, true);
    this.flush();
  }

  flush(): void {
    if (!this.closed) this.ring.publish(this.writer.position, this.released);
  }

  /** Moves `frame` to the next one. Throws CLPR_BAD_DATA if the ring is damaged. */
  receive(): boolean {
    if (this.closed) return false;
    const { frame } = this;
    frame.newlyShared = 0;
    while (this.nextFrame()) {
      if (frame.kind < Frame.share || !this.onSegmentFrame()) return true;
    }
    return false;
  }

  /** Returns false for one that the handler must see too. */
  private onSegmentFrame(): boolean {
    const { frame } = this;
    const segments = this.openSegments();
    if (frame.kind === Frame.share) frame.newlyShared += segments.onShare(frame, this.ring.takeDescriptor());
    else if (frame.kind === Frame.unshare) segments.onUnshare(frame);
    else if (frame.kind === Frame.unmapped) segments.onUnmapped(frame);
    else frame.useScratch((id) => segments.block(id));
    return frame.kind >= Frame.share;
  }

  private openSegments(): Segments {
    this.segments ??= new Segments(
      (kind, value, segment) => this.hungUp || this.writer.write(kind, 0, 0, 0, 0, value, true, segment),
      () => {
        if (this.hungUp) return;
        this.resume();
        this.wake();
      },
    );
    return this.segments;
  }

  private resume(): void {
    this.writer.reclaim();
    if (this.backlogged) this.writer.resume();
  }

  private nextFrame(): boolean {
    const { frame } = this;
    this.released = frame.position;
    while (!frame.next()) {
      this.released = frame.position;
      if (frame.midValue) this.flush();
      const limit = this.ring.peerWritten();
      if (limit === frame.limit) return false;
      frame.limit = limit;
    }
    return true;
  }

  /**
   * Blocks until all that was sent is in the ring, the peer has gone, or `timeout` has passed.
   * Only a child may call it: the parent never blocks, so the two cannot wait for each other.
   */
  flushSync(timeout = LONGEST_WAIT): void {
    if (!this.backlogged) return;
    for (const deadline = now() + timeout; this.backlogged && now() < deadline; this.flush()) {
      if (!this.spinner.spin(this.ring, WANTS_SPACE) && this.ring.sleep(WANTS_SPACE)) {
        addon().waitReadable(this.bell, Math.max(deadline - now(), 0));
        if (!this.ring.answer()) this.writer.discard();
      }
      this.writer.resume();
    }
  }

  keepAlive(on: boolean): void {
    if (on === this.keepsAlive) return;
    this.keepsAlive = on;
    this.watcher.keepAlive(on);
  }

  /** Asks for a turn soon. */
  wake(): void {
    if (this.scheduled || this.closed) return;
    this.scheduled = true;
    onNextTurn(this.poll);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.stopListening();
    this.segments?.close();
    this.ring.close();
  }

  private stopListening(): void {
    this.hungUp = true;
    this.writer.discard();
    this.watcher.close();
  }

  private onBell(): void {
    if (this.ring.answer()) {
      this.turn();
    } else {
      this.stopListening();
      this.handler.onHangUp();
    }
  }

  private wants(): number {
    return (this.handler.wantsFrames() ? WANTS_DATA : 0) | (this.backlogged ? WANTS_SPACE : 0);
  }

  private readonly poll = (): void => {
    this.scheduled = false;
    if (this.hungUp) return;
    // An end must not sleep on space that it has read: the peer may need it to send the next frame.
    this.release();
    const wants = this.wants();
    const unread = (wants & WANTS_DATA) !== 0 && this.frame.position !== this.frame.limit;
    if (unread) this.turn();
    else if (wants !== 0 && (this.spin(wants) || !this.ring.sleep(wants))) this.turn();
  };

  private spin(wants: number): boolean {
    const copyTime = Math.min(this.lastValueWords / WORDS_PER_MILLISECOND, LONGEST_COPY);
    const streaming = this.backlogged || this.frame.midValue;
    return (
      (streaming || this.handler.expectsFrame(copyTime)) && this.spinner.spin(this.ring, wants, copyTime)
    );
  }

  private turn(): void {
    // First, so that a handler which throws does not leave the channel deaf.
    this.wake();
    this.resume();
    this.handler.onTurn();
    this.release();
  }

  /** Frees the space of every frame received. Only between turns, when no frame is in use. */
  private release(): void {
    this.frame.dropValue();
    this.released = this.frame.position;
    this.flush();
  }
}
