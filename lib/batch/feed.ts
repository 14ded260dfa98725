import { ignore } from '../async/abort.js';
import { destroyIfStream } from '../async/stream.js';
import { onNextTick } from '../async/timer.js';
import { type Rule, rule } from '../errors/check.js';

/**
 * The inputs of a batch: an array, a generator, a stream or any other iterable. It is read only as the batch
 * has room, so it may be endless.
 */
export type Source<Args> = Iterable<Args> | AsyncIterable<Args>;

export const aSource: Rule = rule('an iterable or an async iterable', (value) => {
  const source = value as Partial<Iterable<unknown> & AsyncIterable<unknown>> | null | undefined;
  return typeof (source?.[Symbol.asyncIterator] ?? source?.[Symbol.iterator]) === 'function';
});

export function lengthOf(source: Source<unknown>): number | undefined {
  const { length, size } = source as { length?: unknown; size?: unknown };
  return [length, size].find((count) => typeof count === 'number');
}

export interface Consumer {
  hasRoom(): boolean;
  admit(input: unknown): void;
  /** Some inputs were admitted, and no more come at once. */
  onPause(): void;
  onSourceEnd(failure?: { error: unknown }): void;
}

/** So that workers start on the first inputs while later ones are still being read. */
const INPUTS_PER_FLUSH = 384;

/** Pulls from a source of either kind, only while there is room. */
export class Feed {
  private readonly iterator: Iterator<unknown> | AsyncIterator<unknown>;
  private readonly asynchronous: boolean;
  private pulling = false;
  private ended = false;

  constructor(
    private readonly source: Source<unknown>,
    private readonly consumer: Consumer,
  ) {
    const asynchronous = (source as Partial<AsyncIterable<unknown>>)[Symbol.asyncIterator];
    this.asynchronous = asynchronous !== undefined;
    this.iterator = asynchronous
      ? asynchronous.call(source)
      : (source as Iterable<unknown>)[Symbol.iterator]();
  }

  pull(): void {
    if (this.pulling || this.ended) return;
    this.pulling = true;
    if (this.asynchronous) void this.pullAsynchronously();
    else this.pullNow();
  }

  /** Lets the source clean up, as leaving a `for` loop would. */
  async close(): Promise<void> {
    if (this.ended) return;
    this.ended = true;
    const closing = (async () => this.iterator.return?.())().catch(ignore);
    // A generator that is waiting for its next value answers only after that, which may be never.
    if (this.pulling) destroyIfStream(this.source);
    else await closing;
  }

  private pullNow(): void {
    const { consumer } = this;
    const iterator = this.iterator as Iterator<unknown>;
    try {
      for (let count = 1; !this.ended && consumer.hasRoom(); count++) {
        this.take(iterator.next());
        if (count % INPUTS_PER_FLUSH === 1) consumer.onPause();
      }
    } catch (error) {
      this.end({ error });
    }
    this.pulling = false;
    consumer.onPause();
  }

  private async pullAsynchronously(): Promise<void> {
    const { consumer } = this;
    let pauseDue = false;
    // A tick comes when the run of inputs that are ready at once is over.
    const pause = (): void => {
      pauseDue = false;
      consumer.onPause();
    };
    try {
      while (!this.ended && consumer.hasRoom()) {
        this.take(await this.iterator.next());
        if (!pauseDue) onNextTick(pause);
        pauseDue = true;
      }
    } catch (error) {
      this.end({ error });
    }
    this.pulling = false;
  }

  private take(step: IteratorResult<unknown>): void {
    if (this.ended) return;
    if (step.done) this.end();
    else this.consumer.admit(step.value);
  }

  private end(failure?: { error: unknown }): void {
    if (this.ended) return;
    this.ended = true;
    this.consumer.onSourceEnd(failure);
  }
}
