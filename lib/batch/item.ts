import type { Payload } from '../codec/block.js';
import type { TaskSettings } from '../runner/options.js';
import { Task } from '../runner/task.js';

/**
 * What `mapSettled` yields for one input. `index` is the input's place in the source, from 0. A success has
 * the status `fulfilled` and a `value`, and a failure has the status `rejected` and a `reason`.
 * @example
 * for await (const item of resize.mapSettled(photos)) {
 *   if (item.status === 'rejected') console.error(item.input, item.reason);
 * }
 */
export type Settled<Args, Result> =
  | { index: number; input: Args; status: 'fulfilled'; value: Result }
  | { index: number; input: Args; status: 'rejected'; reason: unknown };

export interface ItemOwner {
  onSuccess(item: Item, encoded: Payload): void;
  onFailure(item: Item, bytes: number): void;
}

/** One input of a batch, from the source to the consumer. */
export class Item extends Task {
  status: 'pending' | 'fulfilled' | 'rejected' = 'pending';
  /** The result, or the reason for the failure. */
  value: unknown = undefined;
  /** Encoded bytes that it stands for: its arguments, and then its result. */
  weight = 0;
  /** Set when its result is to be stored in a journal. */
  key: string | undefined = undefined;
  replayed = false;
  previous: Item | undefined = undefined;
  next: Item | undefined = undefined;

  constructor(
    action: string,
    settings: TaskSettings,
    readonly owner: ItemOwner,
    readonly index: number,
    readonly input: unknown,
  ) {
    super(action, settings);
  }

  succeed(value: unknown, encoded: Payload): void {
    this.status = 'fulfilled';
    this.value = value;
    this.owner.onSuccess(this, encoded);
  }

  fail(reason: unknown, bytes = 0): void {
    this.status = 'rejected';
    this.value = reason;
    this.owner.onFailure(this, bytes);
  }

  toSettled(): Settled<unknown, unknown> {
    const { index, input, value } = this;
    return this.status === 'fulfilled'
      ? { index, input, status: 'fulfilled', value }
      : { index, input, status: 'rejected', reason: value };
  }
}

/** The items that a batch holds, in the order in which it will yield them. */
export class ItemList {
  first: Item | undefined = undefined;
  private last: Item | undefined = undefined;
  size = 0;

  append(item: Item): void {
    item.previous = this.last;
    if (this.last) this.last.next = item;
    else this.first = item;
    this.last = item;
    this.size++;
  }

  remove(item: Item): void {
    const { previous, next } = item;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.last = previous;
    item.previous = item.next = undefined;
    this.size--;
  }

  newestFirst(): Item[] {
    const items: Item[] = [];
    for (let item = this.last; item; item = item.previous) items.push(item);
    return items;
  }
}
