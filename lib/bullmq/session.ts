import type { Queue, QueueEvents, QueueEventsProducer } from 'bullmq';
import { ignore } from '../async/abort.js';
import { now, Timer } from '../async/timer.js';
import { loadBullmq } from './clients.js';
import type { Connection } from './connection.js';
import { cancelQueue } from './payload.js';
import { serverTime } from './probe.js';
import { type Repetition, repeat, repeatSteps } from './repeat.js';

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
  private readonly untilClosed: Repetition = {
    isOver: () => this.connection.closed,
    onRefused: (error) => this.connection.onError(error),
  };

  private constructor(
    readonly connection: Connection,
    since: number,
  ) {
    const { Queue, QueueEvents, QueueEventsProducer } = loadBullmq();
    const { queue, partOptions } = connection;
    this.queue = connection.adopt(new Queue(queue, partOptions));
    // From Redis's own clock: "from now on" would start only when the first read arrives, perhaps too late.
    this.events = connection.adopt(
      new QueueEvents(queue, { ...partOptions, lastEventId: `${since}-0`, autorun: false }),
    );
    this.cancels = connection.adopt(new QueueEventsProducer(cancelQueue(queue), partOptions));
    repeatSteps(this.events, ['readEvents'], this.untilClosed);
  }

  static async open(connection: Connection): Promise<Session> {
    const session = new Session(connection, (await connection.answer(serverTime(connection))) - 1);
    await connection.partsReady();
    session.events.run().catch(ignore);
    return session;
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
    this.track(added.then(() => repeat(cancel, this.untilClosed)));
  }

  /** With `tidy`, it first gives the removals a moment. */
  async close(tidy: boolean): Promise<void> {
    let timer: Timer | undefined;
    const late = new Promise<void>((resolve) => {
      timer = new Timer(tidy ? CLOSING_PATIENCE : 0, resolve);
    });
    await Promise.race([late, this.finishChores(now() + CLOSING_PATIENCE).catch(ignore)]);
    timer?.cancel();
    await this.connection.close();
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
