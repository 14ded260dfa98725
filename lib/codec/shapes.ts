// A shape is an object's list of keys. Each object carries its shape's words, so a value stands
// alone; both sides cache shapes, so that keys are seldom converted.
//
//   hash, then the keys in Latin-1, each led by a byte with its length, padded with 0xff

import { wordsFor } from './format.js';

export interface Shape {
  keys: string[];
  words: Int32Array;
  /** Some key is also on Object.prototype, where assignment could hit a setter or a frozen field. */
  shadows: boolean;
}

const MAX_KEYS = 64;
const MAX_KEY_LENGTH = 254;
const PADDING = 0xff;
const CACHE_SIZE = 1024;
const SHAPES_PER_KEY = 16;

const byFirstKey = new Map<string, Shape[]>();
const byHash: (Shape | undefined)[] = new Array(CACHE_SIZE).fill(undefined);

function matches(record: object, keys: string[]): boolean {
  let count = 0;
  for (const key in record) if (key !== keys[count++]) return false;
  // for-in gives inherited keys too, and gives them last.
  return count === keys.length && Object.hasOwn(record, keys[count - 1]);
}

/** The shape of a plain object, if one like it was seen lately. */
export function knownShapeOf(record: object): Shape | undefined {
  for (const first in record) {
    // An `arguments` object starts so, and needs a closer look.
    const known = first === '0' ? undefined : byFirstKey.get(first);
    if (known)
      for (let at = 0; at < known.length; at++) if (matches(record, known[at].keys)) return known[at];
    break;
  }
  return undefined;
}

/** Nothing for keys that make no shape. Those objects go as dictionaries. */
export function shapeOfKeys(keys: string[]): Shape | undefined {
  const count = keys.length;
  if (count === 0 || count > MAX_KEYS) return undefined;
  const known = byFirstKey.get(keys[0]);
  if (known) {
    for (let candidate = 0; candidate < known.length; candidate++) {
      const others = known[candidate].keys;
      if (others.length !== count) continue;
      let same = 1;
      while (same < count && others[same] === keys[same]) same++;
      if (same === count) return known[candidate];
    }
  }
  const shape = build(keys);
  if (!shape) return undefined;
  if (byFirstKey.size >= CACHE_SIZE) byFirstKey.clear();
  if (known && known.length < SHAPES_PER_KEY) known.push(shape);
  else byFirstKey.set(keys[0], [shape]);
  return shape;
}

function build(keys: string[]): Shape | undefined {
  const bytes: number[] = [];
  for (const key of keys) {
    if (key.length > MAX_KEY_LENGTH) return undefined;
    bytes.push(key.length);
    for (let i = 0; i < key.length; i++) bytes.push(key.charCodeAt(i));
  }
  const words = new Int32Array(1 + wordsFor(bytes.length));
  let hash = 0x811c9dc5;
  for (let i = 0; i < (words.length - 1) * 4; i++) {
    const byte = bytes[i] ?? PADDING;
    if (byte > 0xff) return undefined;
    words[1 + (i >> 2)] |= byte << ((i & 3) * 8);
    hash = Math.imul(hash ^ byte, 0x01000193);
  }
  words[0] = hash ^ (hash >>> 15);
  return { keys, words, shadows: false };
}

/** Nothing if the words are damaged. */
export function shapeAt(words: Int32Array, start: number, count: number): Shape | undefined {
  const slot = words[start] & (CACHE_SIZE - 1);
  const cached = byHash[slot];
  if (cached && cached.words.length === count) {
    const expected = cached.words;
    let same = 0;
    while (same < count && expected[same] === words[start + same]) same++;
    if (same === count) return cached;
  }
  byHash[slot] = parse(words.slice(start, start + count));
  return byHash[slot];
}

function parse(words: Int32Array): Shape | undefined {
  const bytes = Buffer.from(words.buffer);
  const keys: string[] = [];
  for (let at = 4; at < bytes.length && bytes[at] !== PADDING; ) {
    const end = at + 1 + bytes[at];
    if (end > bytes.length || keys.length === MAX_KEYS) return undefined;
    keys.push(bytes.toString('latin1', at + 1, end));
    at = end;
  }
  return { keys, words, shadows: keys.some((key) => key in Object.prototype) };
}
