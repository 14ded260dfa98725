import { ignore } from '../async/abort.js';
import { isThenable } from '../async/deferred.js';
import { destroyIfStream } from '../async/stream.js';
import { nextTurn, now } from '../async/timer.js';
import type { Channel } from '../channel/channel.js';
import { Frame, StreamWindow } from '../channel/frames.js';
import { emptyPayload, sizeOf } from '../codec/block.js';
import { ClprError, show, wrongCall } from '../errors/clpr-error.js';
import { TaskContext } from './context.js';
import { runAsTask } from './current-task.js';
import { Invocation, iteratorOf, type Outcomes } from './invoke.js';
import type { Runnable } from './registry.js';

/** After this many milliseconds of values, timers, I/O and the reader's frames get a turn. */
const TIME_SLICE = 2;

/** One run of a generator. It sends each value as it comes, and pauses when it is too far ahead of the reader. */
export class Producer extends Invocation {
  private valuesLeft: number = StreamWindow.first;
  private bytesLeft: number = StreamWindow.bytes;
  private readerLeft = false;
  private source: unknown;
  private iterator: ReturnType<typeof iteratorOf>;
  private closing: Promise<unknown> | undefined;
  private lastSegment = 0;
  private resume: (() => void) | undefined;

  constructor(
    runnable: Runnable,
    id: number,
    context: TaskContext,
    to: Outcomes,
    private readonly channel: Channel,
  ) {
    super(runnable, id, context, to);
  }

  allow(values: number, bytes: number): void {
    this.valuesLeft += values;
    this.bytesLeft += bytes;
    this.resume?.();
  }

  onReaderLeft(): void {
    this.readerLeft = true;
    this.resume?.();
    if (this.resume) return;
    // A generator queues this behind its step. Other sources, such as those of events.on(), stop waiting at once.
    runAsTask(this, (self) => void self.close().catch(ignore), undefined);
    destroyIfStream(this.source);
    // Only in the middle of a step: a paused generator's `finally` may want to use the signal.
    TaskContext.abort(this.context, new ClprError('CLPR_KILLED', 'The reader of the stream has left.'));
  }

  protected override succeed(value: unknown): void {
    this.produce(value).then(
      () => this.ended || super.succeed(undefined),
      (error) => this.fail(error),
    );
  }

  private async produce(source: unknown): Promise<void> {
    const { action } = this;
    const iterator = iteratorOf(source);
    [this.source, this.iterator] = [source, iterator];
    if (!iterator)
      throw wrongCall(
        `"${action}" is not a generator: it returned ${show(source)}. Call it with run(), or make it a function*.`,
        action,
      );
    for (let sliceEnd = now() + TIME_SLICE; !this.readerLeft && !this.ended; ) {
      const paused = this.valuesLeft <= 0 || this.bytesLeft <= 0;
      if (paused || now() >= sliceEnd) {
        await this.pause(paused);
        this.resume = undefined;
        sliceEnd = now() + TIME_SLICE;
        continue;
      }
      const next = iterator.next();
      const step = isThenable(next) ? ((await next) as IteratorResult<unknown>) : next;
      if (step.done && !this.closing) return;
      try {
        this.send(isThenable(step.value) ? await step.value : step.value);
      } catch (error) {
        await this.close();
        throw error;
      }
    }
    if (!this.ended) this.channel.post(Frame.finish, this.id);
    await this.close();
  }

  private async close(): Promise<void> {
    const { iterator } = this;
    if (iterator) this.closing ??= (async () => iterator.return?.())();
    await this.closing;
  }

  private pause(untilAllowed: boolean): Promise<void> {
    return new Promise((resolve) => {
      this.resume = resolve;
      if (!untilAllowed) void nextTurn().then(resolve);
    });
  }

  private send(value: unknown): void {
    if (this.readerLeft || this.ended) return;
    const payload = emptyPayload();
    this.runnable.codec.write(value, payload, 'yielded value', this.action, 'task');
    let weight = sizeOf(payload);
    for (const { id, buffer } of payload.shared ?? []) {
      // Views on one buffer keep it alive only once.
      if (id !== this.lastSegment) weight += buffer.byteLength;
      this.lastSegment = id;
    }
    weight = Math.min(weight, StreamWindow.bytes);
    this.valuesLeft--;
    this.bytesLeft -= weight;
    this.channel.post(Frame.yielded, this.id, payload, weight);
    this.channel.flushSync();
  }
}
