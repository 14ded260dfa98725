import { ignore } from '../async/abort.js';
import type { InputRecord } from './input/records.js';
import type { Input } from './input/source.js';

export interface NumberedRecord<Value> extends InputRecord<Value> {
  /** From 1. */
  number: number;
}

/** An input's records one by one, and a guess at how many there are. */
export class CountedInput<Value> implements AsyncIterable<NumberedRecord<Value>> {
  /** Exact once the end has been seen, and unknown for a pipe until then. */
  total: number | undefined;
  private read = 0;

  constructor(
    readonly input: Input,
    private readonly batches: AsyncIterable<InputRecord<Value>[]>,
  ) {}

  async *[Symbol.asyncIterator](): AsyncIterator<NumberedRecord<Value>> {
    const batches = this.batches[Symbol.asyncIterator]();
    let number = 0;
    for (let next = this.fetch(batches); ; ) {
      const batch = await next;
      if (!batch) return;
      // One batch ahead, so that the end of a short pipe is known early.
      next = this.fetch(batches);
      next.catch(ignore);
      for (const { value, line } of batch) yield { value, line, number: ++number };
    }
  }

  private async fetch(
    batches: AsyncIterator<InputRecord<Value>[]>,
  ): Promise<InputRecord<Value>[] | undefined> {
    const step = await batches.next();
    const { size, bytesRead, bytesWaiting = 0 } = this.input;
    if (step.done) {
      this.total = this.read;
      return undefined;
    }
    this.read += step.value.length;
    const used = bytesRead - bytesWaiting;
    if (size && used) this.total = Math.round(this.read * Math.max(size / used, 1));
    return step.value;
  }
}
