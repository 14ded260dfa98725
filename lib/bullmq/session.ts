import type { Queue, QueueEvents, QueueEventsProducer } from 'bullmq';
import type { Redis } from 'ioredis';
import { ignore } from '../async/abort.js';
import { now, Timer } from '../async/timer.js';
import { connect, loadBullmq } from './connection.js';
import { type BullmqOptions, DEFAULT_QUEUE } from './options.js';
import { cancelQueue } from './payload.js';

/** How long the last removals may take when the session closes. */
const CLOSING_PATIENCE = 2500;
const REMOVAL_INTERVAL = 50;

/** A caller's connections to one queue, and the clearing away of its jobs. */
export class Session {
  readonly queue: Queue;
  readonly events: QueueEvents;
  private readonly cancels: QueueEventsProducer;
  private readonly chores = new Set<Promise<unknown>>();
  /** Cancelled jobs that a worker still holds. */
  private readonly locked = new Set<string>();

  private constructor(
    readonly client: Redis,
    name: string,
    since: number,
  ) {
    const { Queue, QueueEvents, QueueEventsProducer } = loadBullmq();
    this.queue = new Queue(name, { connection: client }).on('error', ignore);
    // From Redis's own clock: "from now on" would start only when the first read arrives, perhaps too late.
    this.events = new QueueEvents(name, { connection: client, lastEventId: `${since}-0` }).on(
      'error',
      ignore,
    );
    this.cancels = new QueueEventsProducer(cancelQueue(name), { connection: client }).on('error', ignore);
  }

  static async open({ connection, queue = DEFAULT_QUEUE }: BullmqOptions): Promise<Session> {
    loadBullmq();
    const client = await connect(connection);
    try {
      const [seconds, microseconds] = (await client.time()).map(Number);
      return new Session(client, queue, seconds * 1000 + Math.floor(microseconds / 1000) - 1);
    } catch (error) {
      client.disconnect();
      throw error;
    }
  }

  /** For a job that has finished. */
  remove(id: string): void {
    this.locked.delete(id);
    this.track(this.queue.remove(id));
  }

  /** Waiting jobs go first, so that none of them takes the place of one that is killed. */
  cancel(ids: string[], added: Promise<unknown>): void {
    const cancel = async (): Promise<void> => {
      const held = await this.removeAll(ids);
      for (const id of held) this.locked.add(id);
      if (held.length > 0) await this.cancels.publishEvent({ eventName: 'cancel', ids: held.join() });
    };
    this.track(added.then(cancel, cancel));
  }

  /** With `tidy`, it first gives the removals a moment. */
  async close(tidy: boolean): Promise<void> {
    let timer: Timer | undefined;
    const late = new Promise<void>((resolve) => {
      timer = new Timer(tidy ? CLOSING_PATIENCE : 0, resolve);
    });
    await Promise.race([late, this.finishChores(now() + CLOSING_PATIENCE).catch(ignore)]);
    timer?.cancel();
    // Not QueueEvents.close(), which waits for an end that a connection to a dead Redis never reports.
    this.events.closing = this.events.getBackend().close(true).catch(ignore);
    await Promise.all([this.events.closing, this.queue.close(), this.cancels.close()]).catch(ignore);
    this.client.disconnect();
  }

  private async finishChores(deadline: number): Promise<void> {
    while (this.chores.size > 0) await Promise.all(this.chores);
    for (let held = [...this.locked]; held.length > 0 && now() < deadline; ) {
      held = await this.removeAll(held);
      if (held.length > 0) await new Promise<void>((resolve) => new Timer(REMOVAL_INTERVAL, resolve));
    }
  }

  /** Returns those that a worker holds, which BullMQ will not remove. */
  private async removeAll(ids: string[]): Promise<string[]> {
    const removed = await Promise.all(ids.map((id) => this.queue.remove(id)));
    return ids.filter((_, at) => removed[at] === 0);
  }

  private track(work: Promise<unknown>): void {
    const chore: Promise<unknown> = work.catch(ignore).then(() => this.chores.delete(chore));
    this.chores.add(chore);
  }
}
