import type { Payload } from '../codec/block.js';
import { type Codec, storable } from '../codec/codec.js';
import { decode } from '../codec/decoder.js';
import { invalid } from '../errors/check.js';
import type { Item } from './item.js';
import { fingerprint } from './journal/fingerprint.js';
import { Journal } from './journal/journal.js';

export interface JournalPlan {
  path: string;
  key: ((input: unknown) => unknown) | undefined;
}

/** Matches a batch's items with its journal's records. */
export class Recorder {
  private readonly journal: Journal;

  constructor(
    private readonly plan: JournalPlan,
    private readonly codec: Codec,
  ) {
    this.journal = new Journal(plan.path);
  }

  /** Settles the item from the journal if it can. Otherwise gives it the key to store its result under. */
  replay(item: Item, input: unknown): void {
    const key = fingerprint(item.action, this.contentOf(item, input), this.plan.key !== undefined);
    const stored = this.journal.take(key);
    if (!stored) {
      item.key = key;
      return;
    }
    const value = this.codec.read(stored, 'result', item.action);
    item.settled = item.replayed = true;
    item.succeed(value, stored);
  }

  record(item: Item, result: Payload): void {
    if (item.key !== undefined) this.journal.append(item.key, storable(result));
  }

  flush(): void {
    this.journal.flush();
  }

  close(): Promise<void> {
    return this.journal.close();
  }

  private contentOf(item: Item, input: unknown): unknown {
    const { key } = this.plan;
    // What the action would get, and under a dumper what that gave: the input may hide its content.
    if (!key) return decode(item);
    const content = key(input);
    if (content === undefined)
      throw invalid('Option "key" must give a value for each input, but gave undefined.');
    return content;
  }
}
