import { KEY_WORDS, keyWord } from './format.js';

/** Where each stored result is, in about 40 bytes. A Map of strings would take several times that. */
export class KeyIndex {
  private keys = new Int32Array(256 * KEY_WORDS);
  private offsets = new Float64Array(256);
  private count = 0;
  /** Chains of entries, each numbered from 1: first the buckets' heads, then each entry's successor. */
  private links: Int32Array | undefined;
  private mask = 0;

  add(words: Int32Array, keyAt: number, offset: number): void {
    if (this.count === this.offsets.length) this.grow();
    for (let i = 0; i < KEY_WORDS; i++) this.keys[this.count * KEY_WORDS + i] = words[keyAt + i];
    this.offsets[this.count++] = offset;
  }

  /** The oldest record with this key that has not been taken yet. Nothing may be added after this. */
  take(key: string): number | undefined {
    this.links ??= this.link();
    const { links, keys, mask } = this;
    for (let from = keyWord(key, 0) & mask; links[from] !== 0; from = mask + links[from]) {
      const entry = links[from] - 1;
      let same = 0;
      while (same < KEY_WORDS && keys[entry * KEY_WORDS + same] === keyWord(key, same)) same++;
      if (same < KEY_WORDS) continue;
      links[from] = links[mask + 1 + entry];
      return this.offsets[entry];
    }
    return undefined;
  }

  private grow(): void {
    const { keys, offsets } = this;
    this.keys = new Int32Array(keys.length * 2);
    this.offsets = new Float64Array(offsets.length * 2);
    this.keys.set(keys);
    this.offsets.set(offsets);
  }

  private link(): Int32Array {
    this.mask = this.offsets.length - 1;
    const links = new Int32Array(this.mask + 1 + this.count);
    for (let entry = this.count - 1; entry >= 0; entry--) {
      const bucket = this.keys[entry * KEY_WORDS] & this.mask;
      links[this.mask + 1 + entry] = links[bucket];
      links[bucket] = entry + 1;
    }
    return links;
  }
}
