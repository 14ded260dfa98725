import { ignore, onAbort } from '../async/abort.js';
import { type Deferred, deferred } from '../async/deferred.js';
import { currentScope, type Scope } from '../async/scope.js';
import { deferStreamErrors } from '../async/stream.js';
import { onNextTurn } from '../async/timer.js';
import { type Payload, sizeOf } from '../codec/block.js';
import { release } from '../codec/encoder.js';
import { ClprError } from '../errors/clpr-error.js';
import { rejectToCaller } from '../errors/remote.js';
import { Monitor } from '../status/monitor.js';
import type { Supervisor } from '../task/supervisor.js';
import { type Consumer, Feed, type Source } from './feed.js';
import { Item, ItemList, type ItemOwner } from './item.js';
import type { BatchPlan } from './plan.js';
import { Recorder } from './recorder.js';

// How far a batch runs ahead of its consumer, or of one slow item. This is what keeps memory flat.
const ITEMS_PER_PLACE = 1024;
const LEAST_ITEMS = 2048;
const MOST_ITEMS = 32768;
const MOST_BYTES = 32 * 2 ** 20;
/** Items that settle with no task, as replays do, wait for no I/O. After this many, timers and signals get a turn. */
const INSTANT_PER_TURN = 4096;

type Step = IteratorResult<unknown, undefined>;
const DONE: Step = Object.freeze({ done: true, value: undefined });

function withIndex(error: unknown, index: number): unknown {
  if (typeof error === 'object' && error && !('index' in error)) Reflect.set(error, 'index', index);
  return error;
}

/** The iterator behind map and mapSettled. It is no async generator, which would cost more than a tiny task. */
export class Batch implements AsyncIterableIterator<unknown>, Consumer, ItemOwner {
  /** In input order, every item held. Otherwise, those not yet settled. */
  private readonly items = new ItemList();
  /** Where the next item to yield is first. */
  private readonly output: ItemList;
  private readonly waiters: Deferred<Step>[] = [];
  /** The source and the options' callbacks run in the async context of the batch's caller. */
  private readonly scope: Scope = currentScope();
  private supervisor!: Supervisor;
  private feed: Feed | undefined;
  private recorder: Recorder | undefined;
  private nextIndex = 0;
  private inFlight = 0;
  private demand = 0;
  private held = 0;
  private mostHeld = 0;
  private bytes = 0;
  private instant = 0;
  private refillDue = false;
  /** No more items will be admitted. */
  private exhausted = false;
  private stopped = false;
  private failure: { error: unknown } | undefined;
  private closing: Promise<unknown> | undefined;
  private stopListening: () => void = ignore;
  private hideBar: (() => void) | undefined;
  private monitor: Monitor | undefined;

  constructor(
    private readonly source: Source<unknown>,
    private readonly plan: BatchPlan,
  ) {
    this.output = plan.ordered ? this.items : new ItemList();
    deferStreamErrors(source);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<Step> {
    const item = this.output.first;
    if (item && item.status !== 'pending' && this.waiters.length === 0 && this.stored())
      return Promise.resolve(this.take(item));
    const waiter = deferred<Step>();
    this.waiters.push(waiter);
    this.refill();
    this.deliver();
    return waiter.promise;
  }

  async return(): Promise<Step> {
    this.stop(undefined, false);
    this.failure = undefined;
    await this.closing;
    return DONE;
  }

  /** Cancels what is unsettled. What has settled is still yielded. */
  finishEarly(): void {
    this.stop(undefined, true);
  }

  hasRoom(): boolean {
    if (this.inFlight >= this.demand || this.held >= this.mostHeld || this.instant >= INSTANT_PER_TURN)
      return false;
    // However large the values, each place to run may have one.
    return this.bytes < MOST_BYTES || this.held <= this.supervisor.runner.width;
  }

  admit(input: unknown): void {
    const { action, settings, codec, settled, select } = this.plan;
    if (!this.mayContinue()) return;
    const item = new Item(action, settings, this, this.nextIndex++, settled ? input : undefined);
    this.items.append(item);
    this.held++;
    this.inFlight++;
    try {
      codec.write(select ? select(input) : input, item, 'arguments', action, 'task');
      item.weight = sizeOf(item);
      this.bytes += item.weight;
      if (!this.stopped) this.recorder?.replay(item, input);
    } catch (error) {
      item.settled = true;
      item.fail(error);
    }
    if (!item.settled && !this.stopped) {
      this.supervisor.submit(item);
      return;
    }
    release(item);
    if (++this.instant === INSTANT_PER_TURN) onNextTurn(this.resume);
  }

  onPause(): void {
    this.supervisor.flush();
  }

  onSourceEnd(failure?: { error: unknown }): void {
    this.exhausted = true;
    this.failure ??= failure;
    this.deliver();
  }

  onSuccess(item: Item, encoded: Payload): void {
    // mapSettled holds the input too.
    const change = sizeOf(encoded) + (encoded.newlyShared ?? 0) - (this.plan.settled ? 0 : item.weight);
    item.weight += change;
    this.bytes += change;
    this.recorder?.record(item, encoded);
    this.plan.progress?.tally.count(true, item.replayed);
    this.onSettled(item);
  }

  onFailure(item: Item, bytes: number): void {
    if (this.stopped) return;
    item.weight += bytes;
    this.bytes += bytes;
    this.plan.progress?.tally.count(false, false);
    if (!this.plan.settled) this.stop({ error: withIndex(item.value, item.index) }, true);
    else if (this.plan.failFast) this.stop(undefined, true, item);
    else this.onSettled(item);
  }

  private onSettled(item: Item): void {
    this.inFlight--;
    if (this.output !== this.items) {
      this.items.remove(item);
      this.output.append(item);
    }
    this.refillSoon();
  }

  /** No result is yielded before the journal has it. False if that has failed, which stops the batch. */
  private stored(): boolean {
    try {
      this.recorder?.flush();
      return true;
    } catch (error) {
      this.stop({ error }, false);
      return false;
    }
  }

  private release(): Promise<unknown> {
    this.stopListening();
    this.hideBar?.();
    this.monitor?.close();
    this.closing = Promise.all([this.closing, this.closeFeed(), this.recorder?.close()]);
    this.recorder = this.hideBar = this.monitor = undefined;
    return this.closing;
  }

  private closeFeed(): Promise<void> | undefined {
    return this.scope.runInAsyncScope(() => this.feed?.close());
  }

  private take(item: Item): Step {
    this.output.remove(item);
    this.held--;
    this.bytes -= item.weight;
    if (this.inFlight * 2 <= this.demand && this.held * 4 <= this.mostHeld * 3) this.refillSoon();
    return { done: false, value: this.plan.settled ? item.toSettled() : item.value };
  }

  private deliver(): void {
    for (let item = this.output.first; this.waiters.length > 0; item = this.output.first) {
      if (item && item.status !== 'pending') {
        if (this.stored()) this.waiters.shift()?.resolve(this.take(item));
      } else if (this.exhausted && this.output.size === 0 && this.items.size === 0) {
        this.finish(this.waiters.shift() as Deferred<Step>);
      } else {
        return;
      }
    }
  }

  private finish(waiter: Deferred<Step>): void {
    const { failure } = this;
    this.failure = undefined;
    void this.release().then(() => waiter.resolve(failure ? rejectToCaller(failure.error) : DONE));
  }

  // Not at once: the source is users' code, and the pool is in the middle of taking results.
  private refillSoon(): void {
    if (this.refillDue) return;
    this.refillDue = true;
    void Promise.resolve().then(this.refill);
  }

  private readonly resume = (): void => {
    this.instant = 0;
    this.refill();
  };

  private readonly refill = (): void => this.scope.runInAsyncScope(this.pull, this);

  private pull(): void {
    this.refillDue = false;
    // Results that wait behind a slow item should survive a kill too.
    if (!this.stored()) return;
    this.deliver();
    if (this.exhausted || !this.mayContinue()) return;
    this.demand = this.supervisor.runner.demand;
    this.feed?.pull();
  }

  /** When it may not, the items already submitted are still yielded, and then the reason is thrown. */
  private mayContinue(): boolean {
    try {
      this.supervisor = this.plan.supervisor();
      this.feed ??= this.begin();
      return true;
    } catch (error) {
      this.closing ??= this.closeFeed();
      this.onSourceEnd({ error });
      return false;
    }
  }

  private begin(): Feed {
    const { signal, journal, codec, progress } = this.plan;
    const { width } = this.supervisor.runner;
    signal?.throwIfAborted();
    this.mostHeld = Math.max(Math.min(width * ITEMS_PER_PLACE, MOST_ITEMS), LEAST_ITEMS, width * 2);
    this.recorder = journal && new Recorder(journal, codec);
    const feed = new Feed(this.source, this);
    this.hideBar = progress?.showBar();
    const owns = (task: object): boolean => task instanceof Item && task.owner === this;
    this.monitor = progress && new Monitor({ ...progress, kind: 'batch', owns }).watch(this.supervisor);
    this.stopListening = onAbort(signal, () => this.stop({ error: signal?.reason }, false));
    return feed;
  }

  /** Cancels what is unsettled. With `keepReady`, results that could be yielded now still are, and then `last`. */
  private stop(failure: { error: unknown } | undefined, keepReady: boolean, last?: Item): void {
    if (keepReady && !this.stored()) return;
    const unsettled = this.stopped ? [] : this.items.newestFirst();
    this.stopped = this.exhausted = true;
    this.failure = failure;
    void this.release();

    const ready: Item[] = [];
    for (let item = this.output.first; keepReady && item; item = item.next) {
      if (item !== last && this.isYieldable(item)) ready.push(item);
      // Plain results carry no index, so none may follow a gap.
      else if (!this.plan.settled) break;
    }
    if (last) ready.push(last);
    for (const list of [this.items, this.output]) while (list.first) list.remove(list.first);
    for (const item of ready) this.output.append(item);

    const reason = new ClprError('CLPR_KILLED', 'The batch was stopped.');
    for (const item of unsettled) if (!item.settled) this.supervisor.cancel(item, reason);
    this.deliver();
  }

  private isYieldable({ status }: Item): boolean {
    return status === 'fulfilled' || (status === 'rejected' && this.plan.settled);
  }
}
