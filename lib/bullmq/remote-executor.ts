import { ignore } from '../async/abort.js';
import { type Deferred, deferred } from '../async/deferred.js';
import { PriorityQueue } from '../async/priority-queue.js';
import { NO_BLOCK } from '../codec/block.js';
import type { Codec } from '../codec/codec.js';
import { ClprError, messageOf } from '../errors/clpr-error.js';
import type { Counts, Executor, Task } from '../pool/task.js';
import { type FlightOwner, Flights } from './flights.js';
import type { BullmqOptions } from './options.js';
import { checkSize, fromText } from './payload.js';
import { Session } from './session.js';

/** Open connections keep this process alive, so they close when there has been no task for this long. */
const LINGER = 1000;

/** Sends tasks through a queue, a bounded number at a time, and settles each once. */
export class RemoteExecutor implements Executor, FlightOwner {
  readonly appetite: number;
  readonly width: number;
  private readonly queue = new PriorityQueue<Task>();
  private flights: Flights | undefined;
  private opening: Promise<void> | undefined;
  private closing: Promise<unknown> = Promise.resolve();
  private lingering: NodeJS.Timeout | undefined;
  private drained: Deferred<void> | undefined;
  private sendDue = false;
  private unsettled = 0;
  private completed = 0;
  private failed = 0;
  private lastOrder = 0;

  constructor(
    private readonly options: BullmqOptions,
    private readonly codec: Codec,
  ) {
    this.appetite = options.maxInFlight ?? 1000;
    // The real width is unknown. This one lets a batch keep its appetite, and bounds it when values are large.
    this.width = Math.ceil(this.appetite / 128);
  }

  get waiting(): number {
    return this.unsettled - this.width;
  }

  submit(task: Task): void {
    clearTimeout(this.lingering);
    task.order = ++this.lastOrder;
    this.unsettled++;
    this.queue.push(task);
  }

  // In a later turn, so that tasks which come together are added together.
  flush(): void {
    if (this.sendDue) return;
    this.sendDue = true;
    setImmediate(() => this.send());
  }

  cancel(task: Task, reason: unknown): void {
    this.flights?.cancel(task);
    this.onFailure(task, reason);
  }

  counts(): Counts {
    const { completed, failed } = this;
    const running = this.flights?.running ?? 0;
    return { workers: 0, queued: this.unsettled - running, running, completed, failed };
  }

  async drain(): Promise<void> {
    if (this.unsettled === 0) return;
    this.drained ??= deferred();
    await this.drained.promise;
  }

  async destroy(reason: (task: Task) => unknown): Promise<void> {
    this.failAll(reason);
    await this.opening;
    this.hangUp(true);
    await this.closing;
  }

  onResult(task: Task, text: string): void {
    const encoded = fromText(text);
    let value: unknown;
    try {
      value = this.codec.read(encoded, 'result', task.action);
    } catch (error) {
      this.onFailure(task, error);
    }
    if (!this.settle(task)) return;
    this.completed++;
    task.succeed(value, encoded);
  }

  onFailure(task: Task, reason: unknown): void {
    if (!this.settle(task)) return;
    this.failed++;
    task.fail(reason);
  }

  onProgress(task: Task, text: string): void {
    try {
      task.settings.onProgress?.(this.codec.read(fromText(text), 'progress value', task.action));
    } catch (error) {
      this.cancel(task, error);
    }
  }

  onLost(reason: ClprError): void {
    this.failAll(() => reason);
    this.hangUp(false);
  }

  private send(): void {
    this.sendDue = false;
    const { flights } = this;
    if (!flights) {
      if (this.unsettled > 0) this.opening ??= this.open();
      return;
    }
    const tasks: Task[] = [];
    while (flights.size + tasks.length < this.appetite && this.queue.size > 0) {
      const task = this.queue.shift() as Task;
      try {
        checkSize(task, 'arguments', task.action);
        if (!task.settled) tasks.push(task);
      } catch (error) {
        this.onFailure(task, error);
      }
    }
    flights.add(tasks.filter(({ settled }) => !settled));
  }

  private async open(): Promise<void> {
    try {
      this.flights = new Flights(
        await Session.open(this.options),
        this,
        this.options.reconnectTimeout ?? 30_000,
      );
      if (this.unsettled === 0) this.onIdle();
      this.flush();
    } catch (error) {
      const reason =
        error instanceof ClprError
          ? error
          : new ClprError('CLPR_START_FAILED', `Redis cannot be used: ${messageOf(error)}`);
      this.failAll(() => reason);
    }
    this.opening = undefined;
  }

  private hangUp(tidy: boolean): void {
    clearTimeout(this.lingering);
    this.closing = Promise.all([this.closing, this.flights?.close(tidy)]).then(ignore);
    this.flights = undefined;
  }

  private failAll(reason: (task: Task) => unknown): void {
    for (let task = this.queue.shift(); task; task = this.queue.shift()) this.onFailure(task, reason(task));
    for (const task of this.flights?.tasks() ?? []) this.cancel(task, reason(task));
  }

  /** False if it had settled already. */
  private settle(task: Task): boolean {
    if (task.settled) return false;
    task.settled = true;
    task.block = NO_BLOCK;
    if (--this.unsettled === 0) this.onIdle();
    else if (this.queue.size > 0) this.flush();
    return true;
  }

  private onIdle(): void {
    this.drained?.resolve();
    this.drained = undefined;
    if (this.flights) this.lingering = setTimeout(() => this.hangUp(true), LINGER);
  }
}
