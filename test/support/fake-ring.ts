// A tiny stand-in for native/core/ring.cc. Each native call is one step, before which the peer may run.
//
// Each end has its own copy of the memory. Words reach the reader only through `publish` and `peerWritten`,
// and are overwritten as soon as it frees them, so reading too early or too late gives a wrong value.

import { ask, type Request, type World } from './interleavings.js';

/** The least that leaves room for a value in a chunk. A chunk then holds 3 words. */
export const RING_WORDS = 64;
const DATA = 1;
const SPACE = 2;
const GARBAGE = -1;

const slot = (position) => position & (RING_WORDS - 1);

/** The part of a ring that is private to one end. */
class Ring {
  private readonly words = new Int32Array(2 * RING_WORDS).fill(GARBAGE);
  private written = 0;
  private read = 0;
  private seenWritten = 0;

  constructor(
    _memory: number,
    _bell: number,
    private readonly side: number,
  ) {}

  memory() {
    return this.words.buffer;
  }

  publish(written, read) {
    if (written === this.written && read === this.read) return;
    const fresh = [];
    for (; this.written < written; this.written++) {
      const at = this.side * RING_WORDS + slot(this.written);
      fresh.push(this.words[at]);
      this.words[at] = GARBAGE;
    }
    for (; this.read < read; this.read++) this.words[this.incoming(this.read)] = GARBAGE;
    ask('publish', written, read, fresh.map((word) => `${word} `).join(''));
  }

  peerWritten() {
    for (const word of ask('peerWritten').split(' ').slice(0, -1))
      this.words[this.incoming(this.seenWritten++)] = Number(word);
    return this.seenWritten;
  }

  peerRead = () => ask('peerRead');
  spin = (wants) => ask('spin', wants);
  sleep = (wants) => ask('sleep', wants);
  answer = () => ask('answer');

  private incoming(position) {
    return (1 - this.side) * RING_WORDS + slot(position);
  }
}

export const fakeAddon = {
  Ring,
  Watcher: class {
    constructor(
      _bell: number,
      _writable: boolean,
      readonly onReady: () => void,
    ) {}
  },
  ringLayout: { words: RING_WORDS, claims: 0, hintsOffset: 0, claimsOffset: 0, dataOffset: 0 },
  waitReadable: () => ask('waitReadable'),
};

/** `unseen` is the words that this end has published and its peer has not loaded. `bell` has rung for this end. */
const NEW_HEADER = { written: 0, read: 0, wants: 0, seenRead: 0, unseen: '', bell: false };

/** The two headers and the socket. */
export class SharedRing implements World {
  readonly key: string;

  constructor(
    private readonly coarse: boolean,
    private readonly headers = [NEW_HEADER, NEW_HEADER],
  ) {
    this.key = headers
      .map((h) => `${h.written} ${h.read} ${h.wants} ${h.seenRead} ${h.bell} ${h.unseen}`)
      .join();
  }

  mayPreempt([last]: Request, [next]: Request) {
    return !(this.coarse && last === 'publish' && next === 'publish');
  }

  outcomes(side: number, [name, ...args]: Request): [unknown, World][] {
    const [own, peer] = [this.headers[side], this.headers[1 - side]];
    const after = (ownChanges, peerChanges?) => {
      const headers = [
        { ...own, ...ownChanges },
        { ...peer, ...peerChanges },
      ];
      return new SharedRing(this.coarse, side === 0 ? headers : headers.reverse());
    };
    const hasNews = (wants) =>
      (wants & DATA && peer.unseen !== '') || (wants & SPACE && peer.read !== own.seenRead);

    switch (name) {
      case 'publish': {
        const [written, read, fresh] = args;
        if (written - own.seenRead > RING_WORDS) throw new Error('It wrote over words that were not freed.');
        const news = (written !== own.written ? DATA : 0) | (read !== own.read ? SPACE : 0);
        const woken = peer.wants & news ? { wants: 0, bell: true } : {};
        return [[true, after({ written, read, unseen: own.unseen + fresh }, woken)]];
      }
      case 'peerWritten':
        return [[peer.unseen, after({}, { unseen: '' })]];
      case 'peerRead':
        return [[peer.read, after({ seenRead: peer.read })]];
      case 'spin':
        // A spin may always fail, as the real Spinner skips some.
        return (hasNews(args[0]) ? [false, true] : [false]).map((found) => [found, this]);
      case 'sleep':
        if (!hasNews(args[0])) return [[true, after({ wants: args[0] })]];
        // The peer may have seen `wants` in the moment before it was cleared, and rung for nothing.
        return [own.bell, ...(this.coarse ? [] : [true])].map((bell) => [false, after({ wants: 0, bell })]);
      case 'answer':
        return [[true, after({ bell: false })]];
      case 'waitReadable':
        return own.bell ? [[true, this]] : [];
      case 'choose':
        return args.filter((option) => option !== 'bell' || own.bell).map((option) => [option, this]);
      default:
        throw new Error(`The fake ring has no "${name}".`);
    }
  }
}
