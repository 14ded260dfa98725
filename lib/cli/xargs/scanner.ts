// Splits the input into items. No string or object is made for an item, as there may be millions.

import { say } from '../messages.js';
import type { CommandBuilder } from './builder.js';
import type { Settings } from './settings.js';
import { XargsError } from './status.js';

const TAB = 0x09;
const NEWLINE = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const SPACE = 0x20;
const DOUBLE_QUOTE = 0x22;
const SINGLE_QUOTE = 0x27;
const BACKSLASH = 0x5c;

/** A scan pauses at this many commands, as a short input can make a great many long ones. */
const MOST_READY = 64;

function isBlank(byte: number): boolean {
  return byte === SPACE || byte === TAB;
}

export abstract class Scanner {
  /** The end marker was found, so the rest of the input is ignored. */
  done = false;
  /** The length of the item that is being read. */
  protected length = 0;
  private hasNul = false;
  private warned = false;

  constructor(protected readonly builder: CommandBuilder) {}

  /** Reads from `from` on, and returns how far it came. Throws at a fault in the input. */
  abstract scan(chunk: Buffer, from: number): number;

  abstract endInput(): void;

  protected append(byte: number): void {
    const { builder } = this;
    if (this.length >= builder.longestItem) throw builder.tooLong('An item of the input');
    if (byte === 0) this.hasNul = true;
    builder.bytes[builder.start + this.length++] = byte;
  }

  /** An argument cannot hold a NUL byte, so the item ends at the first. */
  protected itemEnd(): number {
    const { bytes, start } = this.builder;
    return this.hasNul ? bytes.indexOf(0, start) : start + this.length;
  }

  protected endItem(): void {
    const { builder } = this;
    if (builder.longestItem < 0) throw builder.tooLong('An item of the input');
    if (this.hasNul && !this.warned) {
      this.warned = true;
      say('An item is cut short at a NUL byte, which no program can receive. If NUL ends each item, add -0.');
    }
    const end = this.itemEnd();
    builder.addItem(end, builder.start + this.length - end);
    this.length = 0;
    this.hasNul = false;
  }
}

/** For `-0` and `-d`: one byte ends an item, and no other is special. */
class DelimitedScanner extends Scanner {
  constructor(
    builder: CommandBuilder,
    private readonly delimiter: number,
  ) {
    super(builder);
  }

  scan(chunk: Buffer, from: number): number {
    const { builder, delimiter } = this;
    const { bytes, longestItem } = builder;
    let at = from;
    while (at < chunk.length && builder.ready.length < MOST_READY) {
      // The common bytes are copied here, with no call for each.
      const stop = Math.min(chunk.length, at + longestItem - this.length);
      let to = builder.start + this.length;
      for (; at < stop; at++) {
        const byte = chunk[at];
        if (byte === delimiter || byte === 0) break;
        bytes[to++] = byte;
      }
      this.length = to - builder.start;
      if (at === chunk.length) break;
      const byte = chunk[at++];
      if (byte !== delimiter) this.append(byte);
      else {
        this.endItem();
        builder.endLine();
      }
    }
    return at;
  }

  endInput(): void {
    if (this.length > 0) this.endItem();
  }
}

/** The default: blanks and newlines end an item, unless quotes or a backslash protect them. */
class WordScanner extends Scanner {
  private inItem = false;
  private escaped = false;
  /** The quote that is open, or 0. */
  private quote = 0;
  /** A line that ends in a blank goes on in the next. */
  private afterBlank = false;
  private firstOnLine = true;

  constructor(
    builder: CommandBuilder,
    private readonly blanksSplit: boolean,
    private readonly endMarker: Buffer | undefined,
  ) {
    super(builder);
  }

  scan(chunk: Buffer, from: number): number {
    const { builder } = this;
    const { bytes, longestItem } = builder;
    let at = from;
    while (at < chunk.length && builder.ready.length < MOST_READY && !this.done) {
      // The common bytes are copied here, with no call for each. Of those above the quotes, only one is special.
      const stop = this.escaped ? at : Math.min(chunk.length, at + longestItem - this.length);
      const first = at;
      let to = builder.start + this.length;
      for (; at < stop; at++) {
        const byte = chunk[at];
        if (byte <= SINGLE_QUOTE || byte === BACKSLASH) break;
        bytes[to++] = byte;
      }
      if (at > first) {
        this.length += at - first;
        this.inItem = true;
        this.afterBlank = false;
      }
      if (at === chunk.length) break;
      const byte = chunk[at++];
      this.take(byte);
      this.afterBlank = isBlank(byte);
    }
    return at;
  }

  endInput(): void {
    if (this.done || this.length === 0) return;
    if (this.quote !== 0) throw this.unmatched();
    // As in GNU xargs, a marker with nothing after it counts only if it is alone on its line.
    if (!(this.firstOnLine && this.isEndMarker())) this.endItem();
  }

  private take(byte: number): void {
    if (this.escaped) {
      this.escaped = false;
      this.append(byte);
    } else if (this.quote !== 0) {
      if (byte === NEWLINE) throw this.unmatched();
      if (byte === this.quote) this.quote = 0;
      else this.append(byte);
    } else if (this.inItem || !(byte === SPACE || (byte >= TAB && byte <= CARRIAGE_RETURN))) {
      this.inItem = true;
      if (byte === NEWLINE || (this.blanksSplit && isBlank(byte))) this.endWord(byte === NEWLINE);
      else if (byte === BACKSLASH) this.escaped = true;
      else if (byte === SINGLE_QUOTE || byte === DOUBLE_QUOTE) this.quote = byte;
      else this.append(byte);
    }
  }

  private endWord(atNewline: boolean): void {
    this.done = this.isEndMarker();
    if (this.done) return;
    this.endItem();
    this.inItem = false;
    this.firstOnLine = atNewline;
    if (atNewline && !this.afterBlank) this.builder.endLine();
  }

  private isEndMarker(): boolean {
    const { endMarker, builder } = this;
    return endMarker !== undefined && endMarker.compare(builder.bytes, builder.start, this.itemEnd()) === 0;
  }

  private unmatched(): XargsError {
    const kind = this.quote === SINGLE_QUOTE ? 'single' : 'double';
    return new XargsError(
      `The input has an unmatched ${kind} quote. To take quotes as they are, add -0 or -d '\\n'.`,
    );
  }
}

export function scannerFor({ delimiter, endMarker, grouping }: Settings, builder: CommandBuilder): Scanner {
  if (delimiter !== undefined) return new DelimitedScanner(builder, delimiter);
  const marker = endMarker === undefined ? undefined : Buffer.from(endMarker, 'latin1');
  return new WordScanner(builder, grouping.by !== 'replacing', marker);
}
