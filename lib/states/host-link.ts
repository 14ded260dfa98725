import { now, Timer } from '../async/timer.js';
import { offer, takeBack } from '../channel/claims.js';
import { Link, nobodyListens } from '../channel/link.js';
import type { Payload } from '../codec/block.js';
import type { Embedded } from '../codec/codec.js';
import { addon } from '../native/addon.js';
import { currentActivity } from './activity.js';
import { BUSY_WORD, type CallMessage, hostFifo, hostSocket, STILL_BUSY, stateBusy } from './protocol.js';

/** A host answers for itself, unless it is stuck in some call. This is how often its client looks. */
const LOOK_INTERVAL = 5;
/** After this long without a word, a host is taken to be stuck in another state's call. */
const STUCK_AFTER = 250;

/** A client's line to one host. */
export class HostLink {
  private readonly link: Link | undefined;
  /** The claim words that tryCalls are using. */
  private readonly claimed = new Set<number>([BUSY_WORD]);

  constructor(
    private readonly folder: string,
    private readonly number: number,
    /** Why the host no longer answers. */
    private readonly fate: () => Promise<unknown>,
  ) {
    try {
      this.link = Link.connect(hostSocket(folder, number), {});
    } catch (error) {
      if (!nobodyListens(error)) throw error;
    }
  }

  get open(): boolean {
    return this.link?.closed === false;
  }

  /** With `patience`, it rejects with STILL_BUSY if the call has not begun by then, and it never will. */
  call(
    state: number,
    args: Embedded,
    read: (result: Payload) => unknown,
    patience?: number,
  ): Promise<unknown> {
    const { link } = this;
    if (!link || link.closed) return this.lost();
    return new Promise((resolve, reject) => {
      const slot = patience === undefined ? undefined : this.reserve(link);
      const id = slot?.id ?? link.nextId();
      const madeAt = now();
      // A wait with a time limit is no deadlock.
      const activity = patience === undefined ? currentActivity() : undefined;
      const edge = { link, id };
      const done = (): void => {
        stopWatching?.();
        activity?.outgoing.delete(edge);
        if (slot) this.claimed.delete(slot.word);
      };
      const fail = (reason: unknown): void => {
        done();
        reject(reason);
      };
      const giveUp = (): void => {
        if (!takeBack(link.claims, id)) return;
        link.withdraw(id);
        fail(STILL_BUSY);
      };
      const stopWatching = slot && this.whenStuck(link, state, patience as number, STUCK_AFTER, giveUp);
      activity?.outgoing.add(edge);
      const deadline = patience === undefined ? 0 : madeAt + patience;
      const message: CallMessage = [
        'call',
        state,
        madeAt,
        deadline,
        slot !== undefined,
        activity?.chain ?? [],
        args,
      ];
      link.ask(id, message, {
        onAnswer: (result) => {
          done();
          try {
            resolve(read(result));
          } catch (error) {
            reject(error);
          }
        },
        onRefusal: fail,
        onSilence: () => {
          done();
          resolve(this.lost());
        },
      });
    });
  }

  /** A state whose host has gone counts as closed. */
  closeState(state: number): Promise<void> {
    const { link } = this;
    if (!link || link.closed) return Promise.resolve();
    // The host will refuse too, as the state was busy after this was asked.
    const madeAt = now();
    return new Promise((resolve, reject) => {
      const id = link.nextId();
      const stopWatching = this.whenStuck(link, state, LOOK_INTERVAL, Number.POSITIVE_INFINITY, () => {
        link.withdraw(id);
        reject(stateBusy(state));
      });
      const succeed = (): void => resolve(stopWatching());
      const onRefusal = (reason: unknown): void => {
        stopWatching();
        reject(reason);
      };
      link.ask(id, ['close', state, madeAt], { onAnswer: succeed, onSilence: succeed, onRefusal });
    });
  }

  interrupt(state: number, mode: number): void {
    addon().interrupt(hostFifo(this.folder, this.number), state, mode, now());
    this.link?.tell(['look', state]);
  }

  close(): void {
    this.link?.close();
  }

  private async lost(): Promise<never> {
    throw await this.fate();
  }

  /** Nothing if every word is taken. The host alone then keeps the time. */
  private reserve(link: Link): { id: number; word: number } | undefined {
    while (this.claimed.size < link.claims.length) {
      const id = link.nextId();
      const word = id & (link.claims.length - 1);
      if (this.claimed.has(word)) continue;
      this.claimed.add(word);
      offer(link.claims, id);
      return { id, word };
    }
    return undefined;
  }

  /** After `delay`, calls back once the host is seen in a call of this state, or has been silent for `most`. */
  private whenStuck(link: Link, state: number, delay: number, most: number, onStuck: () => void): () => void {
    const lastLook = now() + delay + most;
    const look = (): void => {
      if (link.claims[BUSY_WORD] === state || now() >= lastLook) onStuck();
      else timer = new Timer(LOOK_INTERVAL, look);
    };
    let timer = new Timer(delay, look);
    return () => timer.cancel();
  }
}
