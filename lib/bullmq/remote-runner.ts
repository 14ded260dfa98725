import { onNextTurn, Timer } from '../async/timer.js';
import { ClprError, messageOf } from '../errors/clpr-error.js';
import type { Runner, Sink } from '../runner/runner.js';
import type { Task } from '../runner/task.js';
import { Connection } from './connection.js';
import { Flights } from './flights.js';
import { KnownServers } from './known-servers.js';
import { type BullmqOptions, DEFAULT_RECONNECT_TIMEOUT } from './options.js';
import { checkSize } from './payload.js';
import { Session } from './session.js';

/** Open connections keep this process alive, so they close when there has been no task for this long. */
const LINGER = 1000;

/** The runner that sends tasks through a queue, a bounded number at a time. */
export class RemoteRunner implements Runner {
  readonly remote = true;
  readonly demand: number;
  readonly width: number;
  private readonly known = new KnownServers();
  private flights: Flights | undefined;
  private opening: Promise<void> | undefined;
  private closing: Promise<unknown> = Promise.resolve();
  private lingering: Timer | undefined;
  private sendDue = false;

  constructor(
    private readonly sink: Sink,
    private readonly options: BullmqOptions,
  ) {
    this.demand = options.maxInFlight ?? 1000;
    // The real width is unknown. This one lets a batch meet the demand, and bounds it when values are large.
    this.width = Math.ceil(this.demand / 128);
  }

  get running(): number {
    return this.flights?.running ?? 0;
  }

  // In a later turn, so that tasks which come together are added together.
  dispatch(): void {
    if (this.sendDue) return;
    this.sendDue = true;
    onNextTurn(() => this.send());
  }

  held(): Task[] {
    return this.flights?.tasks() ?? [];
  }

  stop(task: Task): boolean {
    return this.flights?.cancel(task) ?? false;
  }

  async close(): Promise<void> {
    await this.opening;
    this.hangUp(true);
    await this.closing;
  }

  private send(): void {
    const { flights, sink } = this;
    this.sendDue = false;
    this.lingering?.cancel();
    if (!flights) {
      if (sink.pending > 0) this.opening ??= this.open();
      return;
    }
    const tasks: Task[] = [];
    while (flights.size + tasks.length < this.demand) {
      const task = sink.next();
      if (!task) break;
      try {
        checkSize(task, 'arguments', task.action);
        tasks.push(task);
      } catch (error) {
        sink.cancel(task, error);
      }
    }
    flights.add(tasks.filter(({ settled }) => !settled));
    if (sink.pending === 0) this.lingering = new Timer(LINGER, () => this.hangUp(true));
  }

  private async open(): Promise<void> {
    const onLost = (reason: ClprError): void => {
      this.sink.cancelAll(() => reason);
      this.hangUp(false);
    };
    try {
      const events = { onLost, onRoom: () => this.dispatch() };
      this.flights = new Flights(
        await Connection.open(this.options, Session.open, () => this.sink.pending > 0, this.known),
        this.sink,
        events,
        this.options.reconnectTimeout ?? DEFAULT_RECONNECT_TIMEOUT,
      );
      this.dispatch();
    } catch (error) {
      const message = `Redis cannot be used: ${messageOf(error)}`;
      onLost(error instanceof ClprError ? error : new ClprError('CLPR_START_FAILED', message));
    }
    this.opening = undefined;
  }

  private hangUp(tidy: boolean): void {
    this.lingering?.cancel();
    this.closing = Promise.all([this.closing, this.flights?.close(tidy)]).then(() => undefined);
    this.flights = undefined;
  }
}
