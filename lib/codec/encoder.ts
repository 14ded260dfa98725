import { allocateSlab, type Block, copyWords, NO_BLOCK, type Payload, SLAB_WORDS } from './block.js';
import { double, doubleWords, Format, LIVE, MAX_COUNT, MAX_DEPTH, Tag, wordsFor } from './format.js';
import { recycle, scratchBlock } from './scratch.js';
import { type Segment, segmentOf } from './segment.js';
import { knownShapeOf, type Shape, shapeOfKeys } from './shapes.js';
import { serialize } from './structured.js';
import { BUFFER_KIND, kindOf, lengthOfView } from './views.js';

const { isProxy, isDate, isArrayBuffer } = process.getBuiltinModule('node:util').types;
const LONG_STRING = 4096;
const SCAN_LIMIT = 24;
const BEYOND_LATIN1 = /[\u0100-\uffff]/;

/**
 * `storage` keeps to the stored format. `task` may use shared scratch memory, which takes a descriptor,
 * so whoever encodes for a task must see that the value is released.
 */
export type Purpose = 'task' | 'message' | 'storage';

/** Appends values to a slab, so that a small one costs no allocation. */
class Encoder {
  private block: Block = NO_BLOCK;
  private words: Int32Array = NO_BLOCK.words;
  private start = 0;
  private at = 0;
  private text = '';
  // Objects in the order met. Scanning a few is cheaper than making a Map.
  private readonly seen: unknown[] = new Array(SCAN_LIMIT).fill(undefined);
  private seenCount = 0;
  private seenLater: Map<unknown, number> | undefined = undefined;

  private purpose: Purpose = 'message';
  private live = 0;
  private shared: Segment[] | undefined = undefined;

  encode(value: unknown, into: Payload, purpose: Purpose): void {
    this.purpose = purpose;
    const slab = this.block;
    const mark = this.at;
    this.start = mark;
    try {
      this.reserve(1);
      this.words[this.at++] = Format.plain;
      if (!this.value(value, 0)) this.structured(value);
      else if (this.text !== '') this.appendText();
      this.words[this.start] |= this.live;
      into.shared = this.shared;
      into.block = this.block;
      into.start = this.start;
      into.end = this.at;
    } catch (error) {
      recycle(this.block);
      throw error;
    } finally {
      this.text = '';
      this.live = 0;
      this.shared = undefined;
      for (let i = Math.min(this.seenCount, SCAN_LIMIT); i > 0; ) this.seen[--i] = undefined;
      this.seenCount = 0;
      this.seenLater = undefined;
      // A large block belongs to its one value, so that it can be recycled.
      if (this.words.length > SLAB_WORDS) this.moveTo(slab, mark);
    }
  }

  /** The newest small value's room is used again, while it is still in the CPU's cache. */
  release({ block, start, end }: Payload): void {
    if (block === this.block && end === this.at) this.at = start;
    else recycle(block);
  }

  private moveTo(block: Block, at: number): void {
    this.block = block;
    this.words = block.words;
    this.at = at;
  }

  private reserve(count: number): void {
    if (this.at + count > this.words.length) this.grow(count);
  }

  private grow(count: number): void {
    const used = this.at - this.start;
    const block =
      used + count <= SLAB_WORDS
        ? allocateSlab()
        : scratchBlock(used * 2 + count + 1024, this.purpose === 'task');
    copyWords(this.words, this.start, this.at, block.words, 0);
    recycle(this.block);
    this.start = 0;
    this.moveTo(block, used);
  }

  /** Makes room for bytes, zeroes their padding, and returns their offset. */
  private space(byteLength: number): number {
    const count = wordsFor(byteLength);
    this.reserve(count + 1);
    const offset = this.at * 4;
    this.at += count;
    if (count > 0) this.words[this.at - 1] = 0;
    return offset;
  }

  private bytes(first: number, bytes: Uint8Array): void {
    this.reserve(2);
    this.words[this.at++] = first;
    this.words[this.at++] = bytes.length;
    const offset = this.space(bytes.length);
    this.block.bytes.set(bytes, offset);
  }

  private characters(text: string, wide: boolean): number {
    const byteLength = wide ? text.length * 2 : text.length;
    const offset = this.space(byteLength);
    this.block.bytes.write(text, offset, byteLength, wide ? 'utf16le' : 'latin1');
    return byteLength;
  }

  private structured(value: unknown): void {
    this.at = this.start;
    const [bytes, shared] = serialize(value, this.purpose !== 'storage');
    this.bytes(Format.v8, bytes);
    this.shared = shared.length > 0 ? shared : undefined;
    this.live = this.shared ? LIVE : 0;
    this.reserve(shared.length * 3);
    for (const { id } of shared) this.double(Tag.sharedBuffer, id);
  }

  private appendText(): void {
    // UTF-16 and not UTF-8, which cannot hold a lone surrogate.
    const wide = BEYOND_LATIN1.test(this.text);
    const byteLength = this.characters(this.text, wide);
    this.words[this.at++] = byteLength;
    this.words[this.start] = wide ? Format.utf16 : Format.latin1;
  }

  /** False when only V8 can carry the value exactly. */
  private value(value: unknown, depth: number): boolean {
    this.reserve(3);
    if (typeof value === 'number') {
      if ((value << 4) >> 4 === value && (value !== 0 || 1 / value > 0)) {
        this.words[this.at++] = (value << 4) | Tag.integer;
      } else {
        this.double(Tag.double, value);
      }
    } else if (typeof value === 'string') {
      this.string(value);
    } else if (typeof value === 'object') {
      if (value !== null) return this.object(value, depth + 1);
      this.words[this.at++] = 1 << 4;
    } else if (typeof value === 'boolean') {
      this.words[this.at++] = (value ? 3 : 2) << 4;
    } else if (value === undefined) {
      this.words[this.at++] = 0;
    } else {
      return false;
    }
    return true;
  }

  private double(tag: number, value: number): void {
    double[0] = value;
    this.words[this.at++] = tag;
    this.words[this.at++] = doubleWords[0];
    this.words[this.at++] = doubleWords[1];
  }

  private string(value: string): void {
    if (value.length < LONG_STRING && this.text.length < MAX_COUNT) {
      this.words[this.at++] = (value.length << 4) | Tag.text;
      this.text += value;
      return;
    }
    const wide = BEYOND_LATIN1.test(value);
    this.words[this.at++] = wide ? Tag.utf16 : Tag.latin1;
    this.words[this.at++] = wide ? value.length * 2 : value.length;
    this.characters(value, wide);
  }

  /** The object's number if it was met before; otherwise it gets the next one. */
  private recall(value: object): number {
    const count = this.seenCount;
    for (let i = Math.min(count, SCAN_LIMIT); i > 0; ) if (this.seen[--i] === value) return i;
    if (count < SCAN_LIMIT) {
      this.seen[count] = value;
    } else {
      this.seenLater ??= new Map();
      const known = this.seenLater.get(value);
      if (known !== undefined) return known;
      this.seenLater.set(value, count);
    }
    this.seenCount = count + 1;
    return -1;
  }

  private object(value: object, depth: number): boolean {
    const known = this.recall(value);
    if (known >= 0) {
      this.words[this.at++] = (known << 4) | Tag.reference;
      return true;
    }
    // A Map holds 2^24 entries at most.
    if (depth > MAX_DEPTH || this.seenCount >= 2 ** 24 || isProxy(value)) return false;
    if (Array.isArray(value)) return this.array(value, depth);
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype) return this.record(value, depth);
    if (ArrayBuffer.isView(value)) return this.view(value, depth);
    if (prototype !== Date.prototype || !isDate(value))
      return isArrayBuffer(value) && this.arrayBuffer(value);
    this.double(Tag.date, value.getTime());
    return true;
  }

  private view(view: ArrayBufferView, depth: number): boolean {
    const kind = kindOf(view);
    if (kind === BUFFER_KIND && !(this.purpose !== 'storage' && segmentOf(view))) {
      this.bytes(Tag.buffer, view as Buffer);
      return true;
    }
    if (kind < 0) return false;
    this.words[this.at++] = (kind << 4) | Tag.view;
    // The buffer first: a detached one has no offset.
    return (
      this.value(view.buffer, depth) &&
      this.value(view.byteOffset, depth) &&
      this.value(lengthOfView(view), depth)
    );
  }

  private arrayBuffer(buffer: ArrayBuffer): boolean {
    // An empty one may be detached, which V8 refuses.
    if (this.purpose === 'storage' || buffer.byteLength === 0 || Reflect.get(buffer, 'resizable'))
      return false;
    const segment = segmentOf(buffer);
    this.live = LIVE;
    if (segment) {
      this.shared ??= [];
      this.shared.push(segment);
      this.double(Tag.sharedBuffer, segment.id);
    } else {
      this.bytes(Tag.arrayBuffer, new Uint8Array(buffer));
    }
    return true;
  }

  private array(array: unknown[], depth: number): boolean {
    const length = array.length;
    if (length > MAX_COUNT) return false;
    const items = Object.values(array);
    // Holes lower this count and named fields raise it. The loop catches an array with both.
    if (items.length !== length) return false;
    this.words[this.at++] = (length << 4) | Tag.array;
    for (let i = 0; i < length; i++) if (!(i in array) || !this.value(items[i], depth)) return false;
    return true;
  }

  /** for-in reads fields in place, where Object.keys and Object.values would each make an array. */
  private record(record: object, depth: number): boolean {
    const shape = knownShapeOf(record);
    if (!shape) return this.unfamiliar(record, depth);
    const { keys } = shape;
    let count = 0;
    this.shape(shape);
    for (const key in record) {
      // A getter may have changed the object.
      if (key !== keys[count++] || !this.value((record as Record<string, unknown>)[key], depth)) return false;
    }
    return count === keys.length;
  }

  private shape({ words }: Shape): void {
    this.reserve(words.length + 1);
    this.words[this.at++] = (words.length << 4) | Tag.shaped;
    copyWords(words, 0, words.length, this.words, this.at);
    this.at += words.length;
  }

  private unfamiliar(record: object, depth: number): boolean {
    const keys = Object.keys(record);
    const values = Object.values(record);
    // A getter removed a key, or this is an `arguments` object, which cannot be cloned.
    if (values.length !== keys.length || ((keys[0] ?? '0') === '0' && Object.hasOwn(record, 'callee')))
      return false;
    const shape = shapeOfKeys(keys);
    if (shape) this.shape(shape);
    else this.words[this.at++] = (keys.length << 4) | Tag.dictionary;
    for (let i = 0; i < values.length; i++) {
      if (!shape) this.value(keys[i], depth);
      if (!this.value(values[i], depth)) return false;
    }
    return true;
  }
}

let idle: Encoder | undefined = new Encoder();

/** Captures the value as it is now. Throws what structuredClone would refuse. */
export function encode(value: unknown, into: Payload, purpose: Purpose = 'message'): void {
  // A getter may itself send a value while this one is half written.
  const encoder = idle ?? new Encoder();
  idle = undefined;
  try {
    encoder.encode(value, into, purpose);
  } finally {
    idle = encoder;
  }
}

/** Lets the value's memory be used again. Nothing may read it afterwards. */
export function release(payload: Payload): void {
  idle?.release(payload);
}
