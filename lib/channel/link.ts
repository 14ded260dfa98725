import { readFileSync } from 'node:fs';
import type { Payload } from '../codec/block.js';
import { pack } from '../codec/codec.js';
import { decode } from '../codec/decoder.js';
import { packThrown, unpackThrown } from '../codec/thrown.js';
import { codeOf } from '../errors/clpr-error.js';
import { addon } from '../native/addon.js';
import { stillRuns } from '../process/identity.js';
import { Channel, type ChannelHandler, MAX_VALUE_BYTES } from './channel.js';
import type { FrameReader } from './frame-reader.js';
import { Frame } from './frames.js';

export interface LinkEvents {
  /** `id` is 0 for a message that wants no answer. */
  onMessage?(link: Link, id: number, message: unknown): void;
  /** After a run of messages. */
  onDrained?(): void;
  onClose?(link: Link): void;
}

export interface Asker {
  /** The payload holds only during the call. */
  onAnswer(answer: Payload): void;
  onRefusal(reason: unknown): void;
  /** The link closed first. */
  onSilence(): void;
}

const LAST_ID = 2 ** 30 - 1;

/** Whether `connect` failed because the other process has gone. */
export function nobodyListens(error: unknown): boolean {
  return codeOf(error) === 'ENOENT' || codeOf(error) === 'ECONNREFUSED';
}

/** Names the process that listens at the path, for as long as it does. */
export const ownerFile = (path: string): string => `${path}.owner`;

function isListenedAt(path: string): boolean {
  try {
    return stillRuns(JSON.parse(readFileSync(ownerFile(path), 'utf8')));
  } catch {
    return false;
  }
}

/** When 128 callers wait already, Linux has the next wait too, but macOS refuses it as if nobody listened. */
function connectPatiently(path: string, memory: number): number {
  for (; ; Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5)) {
    try {
      return addon().connectTo(path, memory);
    } catch (error) {
      if (codeOf(error) !== 'ECONNREFUSED' || !isListenedAt(path)) throw error;
    }
  }
}

/** Questions and answers over a channel, between processes that meet through a socket. */
export class Link implements ChannelHandler {
  closed = false;
  private readonly channel: Channel;
  private readonly askers = new Map<number, Asker>();
  private lastId = 0;

  /** Takes over both descriptors. */
  constructor(
    memory: number,
    socket: number,
    private readonly side: 0 | 1,
    private readonly events: LinkEvents,
  ) {
    try {
      this.channel = new Channel(memory, socket, side, MAX_VALUE_BYTES, this);
    } finally {
      addon().close(memory);
    }
    this.channel.keepAlive(false);
  }

  /** Throws the system's error. */
  static connect(path: string, events: LinkEvents): Link {
    const memory = addon().ringMemory();
    let socket: number;
    try {
      socket = connectPatiently(path, memory);
    } catch (error) {
      addon().close(memory);
      throw error;
    }
    return new Link(memory, socket, 0, events);
  }

  get claims(): Int32Array {
    return this.channel.claims;
  }

  /** The id for the next question. */
  nextId(): number {
    do this.lastId = this.lastId === LAST_ID ? 1 : this.lastId + 1;
    while (this.askers.has(this.lastId));
    return this.lastId;
  }

  ask(id: number, message: unknown, asker: Asker): void {
    if (this.closed) {
      asker.onSilence();
      return;
    }
    this.askers.set(id, asker);
    this.channel.keepAlive(true);
    this.channel.post(Frame.message, id, pack(message));
    this.channel.wake();
  }

  /** Rejects with what `silence` gives if the link closes first. */
  request(message: unknown, silence: () => unknown): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const onAnswer = (answer: Payload): void => resolve(decode(answer));
      this.ask(this.nextId(), message, { onAnswer, onRefusal: reject, onSilence: () => reject(silence()) });
    });
  }

  /** Stops waiting for an answer. */
  withdraw(id: number): void {
    this.askers.delete(id);
    if (this.askers.size === 0 && !this.closed) this.channel.keepAlive(false);
  }

  tell(message: unknown): void {
    this.channel.post(Frame.message, 0, pack(message));
  }

  answer(id: number, value: Payload): void {
    this.channel.post(Frame.result, id, value);
  }

  refuse(id: number, reason: unknown): void {
    this.channel.post(Frame.failure, id, packThrown(reason));
  }

  /** Answers with what `work` gives, or refuses with what it throws. */
  reply(id: number, work: Promise<unknown>): void {
    work.then(
      (value) => this.answer(id, pack(value)),
      (error) => this.refuse(id, error),
    );
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.channel.close();
    for (const asker of this.askers.values()) asker.onSilence();
    this.askers.clear();
    this.events.onClose?.(this);
  }

  wantsFrames(): boolean {
    return true;
  }

  expectsFrame(): boolean {
    return this.side === 1 || this.askers.size > 0;
  }

  onTurn(): void {
    try {
      while (this.channel.receive()) this.onFrame(this.channel.frame);
    } catch (error) {
      this.close();
      throw error;
    }
    this.events.onDrained?.();
  }

  onHangUp(): void {
    this.onTurn();
    this.close();
  }

  private onFrame(frame: FrameReader): void {
    if (frame.kind === Frame.message) {
      this.events.onMessage?.(this, frame.id, decode(frame));
      return;
    }
    const asker = this.askers.get(frame.id);
    this.withdraw(frame.id);
    if (frame.kind === Frame.result) asker?.onAnswer(frame);
    else asker?.onRefusal(unpackThrown(frame));
  }
}
