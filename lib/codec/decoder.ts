import { ClprError, isStackOverflow, messageOf } from '../errors/clpr-error.js';
import { noteLargeValue } from '../process/memory.js';
import { allocateBytes, type Block, NO_BLOCK, type Payload } from './block.js';
import { CONSTANTS, double, doubleWords, Format, LIVE, MAX_DEPTH, Tag, wordsFor } from './format.js';
import { findSegment, segmentError, unmapped } from './segment.js';
import { shapeAt } from './shapes.js';
import { deserialize } from './structured.js';
import { makeView } from './views.js';

const LARGE_BYTES = 4096;
const SHORT_ARRAY = 1024;
/** V8 copies shorter substrings. */
const SHORTEST_SLICE = 13;

function damaged(cause?: unknown): ClprError {
  const detail = cause === undefined ? '' : ` ${messageOf(cause)}`;
  return new ClprError('CLPR_BAD_DATA', `An encoded value is damaged, or from a newer version.${detail}`, {
    cause,
  });
}

function copyOf(bytes: Buffer): Buffer {
  const copy = allocateBytes(bytes.length);
  copy.set(bytes);
  return copy;
}

function define(target: object, key: string, value: unknown): void {
  Object.defineProperty(target, key, { value, writable: true, enumerable: true, configurable: true });
}

/** Trusts no count: each is checked against the words that remain before anything is allocated. */
class Decoder {
  private block: Block = NO_BLOCK;
  private words: Int32Array = NO_BLOCK.words;
  private at = 0;
  private end = 0;
  private text = '';
  private wide = false;
  private textAt = 0;
  private seen: unknown[] = [];
  private seenCount = 0;

  decode({ block, start, end }: Payload): unknown {
    const words = block.words;
    const format = end - start < 2 ? 0 : words[start] & ~LIVE;
    if (format === Format.plain && end - start === 2 && (words[start + 1] & 15) === Tag.integer) {
      return words[start + 1] >> 4;
    }
    if (block === NO_BLOCK && end > 0) throw segmentError('received');
    this.block = block;
    this.words = words;
    this.at = start + 1;
    this.end = end;
    this.textAt = 0;
    try {
      if (format === Format.v8) return this.structured();
      if (format === Format.latin1 || format === Format.utf16) this.readText(format === Format.utf16);
      else if (format !== Format.plain) throw damaged();
      const value = this.value(0);
      if (this.at !== this.end || this.textAt !== this.text.length) throw damaged();
      return value;
    } finally {
      this.block = NO_BLOCK;
      this.words = NO_BLOCK.words;
      this.text = '';
      if (this.seenCount > SHORT_ARRAY) this.seen = [];
      else while (this.seenCount > 0) this.seen[--this.seenCount] = undefined;
      this.seenCount = 0;
    }
  }

  /** Moves past `count` words, and returns the position of the first. */
  private take(count: number): number {
    const at = this.at;
    if (count > this.end - at) throw damaged();
    this.at = at + count;
    return at;
  }

  private bytes(): Buffer {
    const byteLength = this.words[this.take(1)] >>> 0;
    const offset = this.take(wordsFor(byteLength)) * 4;
    if (byteLength >= LARGE_BYTES) noteLargeValue(byteLength);
    return this.block.bytes.subarray(offset, offset + byteLength);
  }

  private structured(): unknown {
    const bytes = this.bytes();
    const shared: ArrayBuffer[] = [];
    while (this.at < this.end && this.words[this.take(1)] === Tag.sharedBuffer)
      shared.push(this.sharedBuffer());
    try {
      return deserialize(bytes, shared);
    } catch (cause) {
      if (!isStackOverflow(cause)) throw damaged(cause);
      throw new ClprError('CLPR_SERIALIZATION', 'A value is nested too deeply to be read. Flatten it.', {
        cause,
      });
    }
  }

  private readText(wide: boolean): void {
    const byteLength = this.words[this.end - 1] >>> 0;
    this.end -= 1 + wordsFor(byteLength);
    if (this.end <= this.at) throw damaged();
    this.wide = wide;
    this.text = this.block.bytes.toString(
      wide ? 'utf16le' : 'latin1',
      this.end * 4,
      this.end * 4 + byteLength,
    );
  }

  private piece(length: number): string {
    const { text, textAt: from } = this;
    const to = from + length;
    this.textAt = to;
    if (length < SHORTEST_SLICE || length * 2 >= text.length || to > text.length)
      return text.substring(from, to);
    // V8's substring is a view, and a caller that kept it would keep the whole text in memory.
    const offset = this.end * 4;
    return this.wide
      ? this.block.bytes.toString('utf16le', offset + from * 2, offset + to * 2)
      : this.block.bytes.toString('latin1', offset + from, offset + to);
  }

  private double(): number {
    const at = this.take(2);
    doubleWords[0] = this.words[at];
    doubleWords[1] = this.words[at + 1];
    return double[0];
  }

  private remember<Value>(value: Value): Value {
    this.seen[this.seenCount++] = value;
    return value;
  }

  private value(depth: number): unknown {
    const word = this.words[this.take(1)];
    const count = word >>> 4;
    switch (word & 15) {
      case Tag.integer:
        return word >> 4;
      case Tag.text:
        return this.piece(count);
      case Tag.shaped:
        return this.shaped(count, depth + 1);
      case Tag.array:
        return this.array(count, depth + 1);
      case Tag.double:
        return this.double();
      case Tag.constant:
        if (count < CONSTANTS.length) return CONSTANTS[count];
        break;
      case Tag.latin1:
        return this.bytes().toString('latin1');
      case Tag.utf16:
        return this.bytes().toString('utf16le');
      case Tag.dictionary:
        return this.dictionary(count, depth + 1);
      case Tag.reference:
        if (count < this.seenCount) return this.seen[count];
        break;
      case Tag.buffer:
        return this.remember(this.buffer());
      case Tag.date:
        return this.remember(new Date(this.double()));
      case Tag.arrayBuffer:
        return this.remember(copyOf(this.bytes()).buffer);
      case Tag.view:
        return this.view(count, depth + 1);
      case Tag.sharedBuffer:
        return this.remember(this.sharedBuffer());
    }
    throw damaged();
  }

  private buffer(): Buffer {
    const view = this.bytes();
    const { use, bytes } = this.block;
    if (use === 'shared' || use === 'foreign' || view.length * 2 < bytes.length)
      return view.length < LARGE_BYTES ? Buffer.from(view) : copyOf(view);
    this.block.use = 'lent';
    return view;
  }

  private view(kind: number, depth: number): ArrayBufferView {
    if (depth > MAX_DEPTH) throw damaged();
    // Its number comes before its buffer's.
    const place = this.seenCount;
    this.remember(undefined);
    const [buffer, byteOffset, length] = [this.value(depth), this.value(depth), this.value(depth)];
    try {
      this.seen[place] = makeView(kind, buffer, byteOffset as number, length as number);
    } catch (cause) {
      throw damaged(cause);
    }
    return this.seen[place] as ArrayBufferView;
  }

  private sharedBuffer(): ArrayBuffer {
    const id = this.double();
    const buffer = findSegment(id);
    if (buffer) return buffer;
    throw unmapped.has(id) ? segmentError('received') : damaged();
  }

  private array(length: number, depth: number): unknown[] {
    if (depth > MAX_DEPTH) throw damaged();
    // A long one grows as items arrive: nested arrays could each claim all the words that remain.
    const array = this.remember<unknown[]>(length <= SHORT_ARRAY ? new Array(length) : []);
    for (let i = 0; i < length; i++) array[i] = this.value(depth);
    return array;
  }

  private shaped(wordCount: number, depth: number): object {
    const shape = shapeAt(this.words, this.take(wordCount), wordCount);
    if (!shape || depth > MAX_DEPTH) throw damaged();
    const record = this.remember<Record<string, unknown>>({});
    const { keys } = shape;
    if (shape.shadows) for (const key of keys) define(record, key, this.value(depth));
    else for (let i = 0; i < keys.length; i++) record[keys[i]] = this.value(depth);
    return record;
  }

  private dictionary(size: number, depth: number): object {
    if (depth > MAX_DEPTH) throw damaged();
    const record = this.remember<Record<string, unknown>>({});
    for (let i = 0; i < size; i++) {
      const key = this.value(depth);
      if (typeof key !== 'string') throw damaged();
      if (key in Object.prototype) define(record, key, this.value(depth));
      else record[key] = this.value(depth);
    }
    return record;
  }
}

const decoder = new Decoder();

/** Throws CLPR_BAD_DATA for damaged words. */
export function decode(payload: Payload): unknown {
  return decoder.decode(payload);
}
